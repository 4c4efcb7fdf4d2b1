"""The local record, in SQLite. docs/store.md describes its format."""

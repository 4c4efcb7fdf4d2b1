"""The local record, in SQLite. docs/formats.md describes its format."""

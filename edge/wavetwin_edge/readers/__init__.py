"""Reading loggers' files. The agent and replay share these readers."""

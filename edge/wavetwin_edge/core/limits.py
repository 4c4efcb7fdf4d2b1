"""The size of a message, whether it is a batch, JSON or Sparkplug B."""

LARGEST_MESSAGE = 256 * 1024  # bytes
MOST_COLUMNS = 128

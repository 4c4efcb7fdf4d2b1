"""Running recorded samples through a twin."""

"""Physics that several kinds share."""

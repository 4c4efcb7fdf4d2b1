"""Device files: their schema, units and loading."""

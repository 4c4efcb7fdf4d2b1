"""Work on recorded data: replay, export and their output files."""

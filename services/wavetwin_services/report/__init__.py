"""The folder that `replay` and `export` write: estimates, events, and the trial's report with its tables."""

"""The model's part of a twin: from the diagnosed filter's results to estimates and events."""

"""What follows from the estimates: sea state, risk and fatigue."""

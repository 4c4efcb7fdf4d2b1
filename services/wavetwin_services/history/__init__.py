"""What is digested from the stored estimates: outlines for any zoom, sea state, risk and fatigue."""

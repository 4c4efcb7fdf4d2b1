"""Events, the limits on estimates and on channels, the modes, and which limits are being watched."""

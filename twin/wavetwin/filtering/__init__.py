"""The Kalman filter and its sensor checks. It knows no kind by name."""

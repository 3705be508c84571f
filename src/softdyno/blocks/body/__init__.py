"""The cycle, the chassis and the brakes."""

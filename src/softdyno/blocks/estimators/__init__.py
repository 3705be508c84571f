"""Estimators of the charge that is left, and the sensor that they read."""

"""The life of a vehicle's battery."""

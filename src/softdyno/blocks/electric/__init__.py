"""The loads on the electric side, the converters and the charger."""

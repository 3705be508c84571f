"""A duty: driving, parking and charging, one after another."""

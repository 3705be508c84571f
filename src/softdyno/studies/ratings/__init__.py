"""Standard tests of a vehicle, and the least parts that pass them."""

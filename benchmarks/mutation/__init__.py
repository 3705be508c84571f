"""Plants slips in the physics, to see whether the tests catch them."""

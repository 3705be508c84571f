"""The parts of which `Battery` is made. Its heat is in blocks/thermal."""

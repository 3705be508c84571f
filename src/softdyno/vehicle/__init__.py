"""From a vehicle file to validated blocks, their wiring, a run and its result."""

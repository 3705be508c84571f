"""What a vehicle file says: its sections, its parts and its powertrain."""

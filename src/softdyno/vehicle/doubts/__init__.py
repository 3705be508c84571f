"""What is allowed in a vehicle, but is probably not what the user meant."""

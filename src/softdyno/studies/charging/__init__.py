"""How long a charge takes, and a journey with its stops."""

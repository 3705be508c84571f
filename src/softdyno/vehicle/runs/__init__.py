"""Takes a vehicle through its phases: what is fed, and what ends each."""

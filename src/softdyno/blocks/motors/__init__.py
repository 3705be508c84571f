"""Electric machines with their inverters."""

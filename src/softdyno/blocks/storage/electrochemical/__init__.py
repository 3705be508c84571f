"""The single-particle model with electrolyte."""

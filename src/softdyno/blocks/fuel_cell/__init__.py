"""Fuel-cell systems, each with its converter to the electric bus."""

"""Vehicles from NREL's FASTSim, versions 2 and 3."""

"""From a wiring to a loop that runs, or to C. Only this package imports numba."""

"""Batteries under one contract, and the supercapacitor."""

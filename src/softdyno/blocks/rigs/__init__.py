"""Test benches and recordings, which stand in for a vehicle."""

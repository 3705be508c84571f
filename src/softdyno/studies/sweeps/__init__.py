"""Many runs of one vehicle with some keys varied."""

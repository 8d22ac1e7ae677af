"""Where to cut the interval."""

"""Terms with no closed form: their definitions, and their values in floating point."""

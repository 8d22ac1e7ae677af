"""Functionals at trial functions, as numbers. Nothing here is proved."""

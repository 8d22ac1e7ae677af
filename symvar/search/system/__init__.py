"""Finding a solution of a first-order system."""

"""Finding and choosing a solution of one second-order equation."""

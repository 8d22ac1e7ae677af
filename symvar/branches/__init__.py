"""`branch`: the solutions of a problem as one of its parameters changes."""

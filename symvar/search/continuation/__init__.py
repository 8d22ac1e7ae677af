"""Following a solution as the problem changes."""

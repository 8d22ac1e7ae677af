"""`derive`: the variational principles of a problem."""

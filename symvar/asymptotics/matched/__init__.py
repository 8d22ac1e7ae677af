"""Regular and matched expansions of a boundary-value problem."""

"""Newton's method on piecewise polynomials."""

"""One expression as a numpy, mpmath, ball or interval evaluator; splines; quadrature."""

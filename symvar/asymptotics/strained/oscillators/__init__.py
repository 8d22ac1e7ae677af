"""The Poincaré-Lindstedt method for weakly nonlinear oscillators."""

"""Linear differential equations and their constants, solved in closed form or by integrals."""

"""Problems, functionals, variations and dual pairs, in sympy alone."""

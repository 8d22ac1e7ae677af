"""From claims as they are given, in files or in Python, to statements in sympy."""

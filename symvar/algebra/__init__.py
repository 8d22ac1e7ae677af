"""Exact algebra: functions, derivatives, signs, zero tests and series."""

from symvar.algebra import sympy_in_balls

sympy_in_balls.install()

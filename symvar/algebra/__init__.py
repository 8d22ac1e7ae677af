"""Exact algebra: functions, derivatives, signs, zero tests and series."""

"""Verdicts on printed algebra.

    formulas < prove < refute < goals < decide < repair

Each of these folders imports only earlier ones. `reading` makes the statements, and `judge` takes
one of them through the rest.
"""

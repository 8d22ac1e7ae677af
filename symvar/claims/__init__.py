"""Verdicts on printed algebra."""

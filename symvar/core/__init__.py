"""Errors, numbers with their bounds, and limits on work."""

"""Ordinary boundary-value problems of any order and size, solved as first-order systems."""

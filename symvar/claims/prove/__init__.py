"""Exact methods: signs, zero tests, limits, and closed forms of integrals and sums."""

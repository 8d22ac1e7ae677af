"""Legendre transforms and complementary principles."""

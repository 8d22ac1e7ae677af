"""Heat conduction in a long cylinder whose section is nearly a circle."""

"""The finite element spaces of temperatures and of heat flows."""

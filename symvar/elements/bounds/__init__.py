"""The bounds that the two models give together, and refinement to narrow them."""

"""A problem as it was typed, the systems that stand for it, and the check that they agree."""

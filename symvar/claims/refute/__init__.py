"""The search for a witness: where to try a goal, and how to evaluate it there."""

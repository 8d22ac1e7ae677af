"""From a statement to a system. The proofs trust none of this: they check the result."""

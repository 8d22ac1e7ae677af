"""The search for good trial functions. Nothing here is trusted by the proofs."""

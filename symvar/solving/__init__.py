"""`solve`: the search and the proofs, run in turn until the digits asked are reached."""

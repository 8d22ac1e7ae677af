"""The search for good approximations. The proofs trust nothing here."""

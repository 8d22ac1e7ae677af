"""The proofs. They trust nothing about how a trial function was found."""

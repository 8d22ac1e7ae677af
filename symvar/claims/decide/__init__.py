"""The verdict on one goal of each kind, from proofs and trials together."""

"""The self-adjoint form of one second-order equation, and its dual pair."""

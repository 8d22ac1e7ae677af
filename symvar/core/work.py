"""Effort counted in steps and not in seconds, so that a busy machine gives the same answer."""

import math
from dataclasses import dataclass


class Stuck(Exception):
    """A search cannot go on: it makes no progress, or it has spent its work."""


@dataclass
class Work:
    """What a search may still spend, in units of its own choice."""

    left: float = math.inf

    def spend(self, amount: float) -> None:
        """Raises `Stuck` if that much is not left."""
        self.left -= amount
        if self.left < 0:
            raise Stuck

"""What a theorem returns. No result is called certified unless it holds one of these."""

from abc import ABC, abstractmethod
from typing import Final


class Certificate(ABC):
    """What was proved of a problem as it was typed. Only the theorems of this package make one."""

    status: Final = "certified"

    @property
    @abstractmethod
    def hypotheses(self) -> tuple[str, ...]:
        """What was proved, in sentences."""

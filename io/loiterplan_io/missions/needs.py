"""What a mission needs of one autopilot parameter."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Setting:
    """A value that the .param file sets."""

    name: str
    value: float
    why: str

    @property
    def wanted(self) -> str:
        return f"{self.value:g}"

    def allows(self, value: float) -> bool:
        return math.isclose(value, self.value, abs_tol=0.005)


@dataclass(frozen=True)
class Requirement:
    """A condition on a value that belongs to the airframe or its owner, and so is never set for them."""

    name: str
    why: str
    least: float = -math.inf
    most: float = math.inf
    bit: int = 0

    @property
    def wanted(self) -> str:
        if self.bit:
            return f"a value that includes {self.bit}"
        return f"at least {self.least:g}" if math.isinf(self.most) else f"at most {self.most:g}"

    def allows(self, value: float) -> bool:
        return self.least - 1e-4 <= value <= self.most + 1e-4 and int(value) & self.bit == self.bit

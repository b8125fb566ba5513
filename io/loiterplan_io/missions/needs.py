"""What a mission needs of one autopilot parameter."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass(frozen=True)
class Setup:
    """What is known of one aircraft. A parameter that could not be read is absent."""

    parameters: dict[str, float] = field(default_factory=dict)
    firmware: tuple[int, int] | None = None  # major and minor
    has_rangefinder: bool = False


class Condition(NamedTuple):
    """When a need applies. Where the parameters that it `reads` are unknown, it errs towards applying."""

    text: str  # completes "if"
    holds: Callable[[Setup], bool]
    reads: tuple[str, ...] = ()


@dataclass(frozen=True)
class Setting:
    """A value that the parameter files set. It is an int only if the autopilot's parameter is one."""

    name: str
    value: float
    why: str
    or_more: bool = False  # an aircraft that has a larger value is left in peace
    later_name: str | None = None  # in newer firmware
    when: Condition | None = None  # otherwise an aircraft may have any value

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name, self.later_name) if self.later_name else (self.name,)

    @property
    def wanted(self) -> str:
        return f"{'at least ' * self.or_more}{self.value:g}"

    def allows(self, value: float) -> bool:
        return math.isclose(value, self.value, abs_tol=0.005) or (self.or_more and value > self.value)


@dataclass(frozen=True)
class Requirement:
    """A condition on a value that belongs to the airframe or its owner, and so is never set for them."""

    name: str
    why: str
    least: float = -math.inf
    most: float = math.inf
    bit: int = 0
    one_of: tuple[int, ...] = ()
    or_off: bool = False  # 0 or less turns the limit off, which also suits
    when: Condition | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def wanted(self) -> str:
        if self.bit:
            return f"a value that includes {self.bit}"
        if self.one_of:
            return " or ".join(map(str, self.one_of))
        bounds = [("at least", self.least), ("at most", self.most)]
        limits = " and ".join(f"{words} {bound:g}" for words, bound in bounds if math.isfinite(bound))
        return "off or " * self.or_off + limits

    def allows(self, value: float) -> bool:
        if self.one_of:
            return value in self.one_of
        if self.or_off and value <= 0:
            return True
        return self.least - 1e-4 <= value <= self.most + 1e-4 and int(value) & self.bit == self.bit


Need = Setting | Requirement


def since(major: int, minor: int) -> Condition:
    """For a parameter that older firmware lacks."""
    return Condition(
        f"the firmware is {major}.{minor} or later",
        lambda setup: (setup.firmware or (0, 0)) >= (major, minor),
    )

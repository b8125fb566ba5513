"""What a check finds: a figure set against its limit."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from loiterplan_core.arrays import Bools, Floats
from loiterplan_core.errors import UnsafePlanError

SLACK_M = 0.01  # coordinates are stored to about a centimetre
EPSILON = 1e-6  # for figures that follow from stored numbers by arithmetic alone


class CannotJudge(UnsafePlanError):
    """The plan is too odd for a check to be computed, so it fails that check."""


@dataclass(frozen=True)
class Finding:
    """The findings of one check share a unit of `spare`, so that the least is the tightest."""

    spare: float  # room left to the limit, tolerance included; negative or NaN if it is broken
    text: str  # names who, the figure and the limit
    cases: int = 1  # how many breaches it stands for, if broken
    waived: bool = False

    @property
    def broken(self) -> bool:
        return not self.spare >= 0

    def in_older_plan(self) -> "Finding":
        """A plan that passed the rules of its own version only gets a warning from a newer rule."""
        if not self.broken:
            return self
        return replace(self, text=f"{self.text}. This plan is older than that rule: plan again", waived=True)

    @classmethod
    def fault(cls, text: str, cases: int = 1) -> "Finding":
        return cls(-math.inf, text, cases)

    @classmethod
    def sound(cls, text: str) -> "Finding":
        """What to say if the check has neither a breach nor a figure."""
        return cls(math.inf, text)


def tightest(spare: Floats, describe: Callable[[int], str]) -> Iterator[Finding]:
    """The case with the least room, standing for all that are broken."""
    if spare.size:
        worst = int(np.argmin(spare))  # the first NaN, if there is one
        yield Finding(float(spare[worst]), describe(worst), int(np.count_nonzero(~(spare >= 0))))


def faults(wrong: Bools, describe: Callable[[int], str]) -> Iterator[Finding]:
    """The first wrong case, standing for them all."""
    if wrong.any():
        yield Finding.fault(describe(int(np.argmax(wrong))), int(np.count_nonzero(wrong)))

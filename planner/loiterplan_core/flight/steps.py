"""The steps of a flight."""

from typing import NamedTuple


class Ring(NamedTuple):
    """A loiter circle: its centre in metres east and north, its radius and its altitude."""

    x_m: float
    y_m: float
    radius_m: float
    altitude_m: float

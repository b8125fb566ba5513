"""What no flight may exceed."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    """The defaults are the paper's setting, where only height and radius are bounded."""

    min_radius_m: float = 50.0
    max_radius_m: float = 300.0
    min_height_m: float = 100.0
    max_height_m: float = 300.0
    wind_mps: float = 0.0
    horizontal_separation_m: float = 0.0
    vertical_separation_m: float = 0.0
    tracking_error_m: float = 0.0
    zone_margin_m: float = 0.0
    max_range_m: float = math.inf
    stored_radii: bool = False  # only those that ArduPlane's LOITER_TURNS can hold

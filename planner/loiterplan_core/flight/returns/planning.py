"""The returns of one flight, for both autopilots."""

from typing import NamedTuple

from loiterplan_core.flight.returns.hazards import Judge
from loiterplan_core.flight.returns.paths import plan_paths
from loiterplan_core.flight.returns.px4 import Px4Return, plan_px4_return
from loiterplan_core.flight.returns.starts import starts_along
from loiterplan_core.flight.returns.ways import Ways
from loiterplan_core.flight.routes import Router
from loiterplan_core.flight.steps import Steps
from loiterplan_core.flight.storage import MAX_ITEMS, flight_items

SPARE_M = 2500.0  # how much longer than the rest of the flight a return may be


class Returns(NamedTuple):
    paths: list[Steps]  # for ArduPlane
    px4: Px4Return | None  # None where there is no landing, which PX4 needs


def plan_returns(steps: Steps, router: Router) -> Returns:
    """The safest that were found. The checker says whether any hazard is left."""
    judge = Judge(router.airspace, router.airfield, router.performance)
    starts = starts_along(steps, router.airfield.home_m, judge.gradient)
    paths = plan_paths(Ways(steps, router, judge), starts, SPARE_M, MAX_ITEMS - flight_items(steps))
    return Returns(paths, None if router.airfield.final_m is None else plan_px4_return(steps, starts, judge))

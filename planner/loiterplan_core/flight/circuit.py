"""The choice of an airfield: one at which an aircraft can take off, turn, and come back to land."""

import math

from loiterplan_core.airspace.clearance import Airspace
from loiterplan_core.arrays import Floats
from loiterplan_core.errors import UnsafePlanError
from loiterplan_core.flight.airfield import HeadingError, layouts
from loiterplan_core.flight.performance import Performance
from loiterplan_core.flight.routes import Router

TRIED_DIRECTLY = 24
SEARCHED = 4


def open_airfield(
    airspace: Airspace,
    home_m: Floats,
    performance: Performance,
    bounds_m: Floats,
    landing_rad: float | None,
    towards_rad: float,
    thorough: bool = True,
) -> Router:
    """The router of the best layout that has a circuit. Raises UnsafePlanError if none has.

    Unless it is `thorough`, it looks only for direct circuits, which is quick.
    """
    routers = [
        Router(airspace, airfield, performance, bounds_m)
        for airfield in layouts(airspace, home_m, performance, landing_rad, towards_rad)[:TRIED_DIRECTLY]
    ]
    for router in routers:
        if next(router.direct_routes(router.takeoff, router.arrival, -math.inf), None):
            return router
    for router in routers[:SEARCHED] if thorough else ():
        if next(router.routes(router.takeoff, router.arrival, -math.inf), None):
            return router
    hemmed_in = (
        "the zones, the ground or the DEM's edge leave no room to turn after the takeoff and come back"
    )
    if landing_rad is None:
        raise UnsafePlanError(f"{hemmed_in}. Move --home.")
    raise HeadingError(f"{hemmed_in} to land.")

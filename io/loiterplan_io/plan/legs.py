"""An aircraft's flight off the ring, as named lines to draw."""

import numpy as np

from loiterplan_core.arrays import Floats
from loiterplan_io.frame import course, travel
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import MonitorUav
from loiterplan_io.plan.tracks import final_track, inbound_track, on_circle, outbound_track

_CIRCLE_POINTS = 49


def legs(plan: PlanDocument, uav: MonitorUav) -> dict[str, Floats]:
    """`outbound`, `inbound`, then `landing` or `hold`, as rows like those of `tracks`. None in a study."""
    if uav.sortie is None or plan.airfield is None:
        return {}
    lines = {"outbound": outbound_track(plan, uav), "inbound": inbound_track(uav)}
    approach = plan.airfield.approach
    if approach is None:
        bearing_deg = np.linspace(0, 360, _CIRCLE_POINTS) % 360
        lon, lat = travel(plan.home.lon, plan.home.lat, bearing_deg, plan.airfield.hold_radius_m)
        lines["hold"] = np.column_stack([lon, lat, np.full_like(lon, uav.sortie.inbound[-1].altitude_m)])
    else:
        final = final_track(plan)
        exit_deg, _ = course(approach.lon, approach.lat, final[0, 0], final[0, 1])
        turn_deg = np.linspace(0, 360 if approach.clockwise else -360, _CIRCLE_POINTS)
        lines["landing"] = np.vstack([on_circle(approach, exit_deg + turn_deg), final[1:]])
    return lines


def length_m(track: Floats) -> float:
    return float(course(track[:-1, 0], track[:-1, 1], track[1:, 0], track[1:, 1])[1].sum())

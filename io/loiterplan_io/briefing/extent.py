"""What the map opens on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from loiterplan_core.arrays import Floats
from loiterplan_io.briefing.extras import Line
from loiterplan_io.frame import travel
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.tracks import ring_track

_NEAR_DEG = 0.004  # about 450 m: an unserved sensor this near belongs to even the smallest plan


@dataclass(frozen=True)
class View:
    bounds: list[list[float]]  # south-west and north-east, each as latitude and longitude
    strays: int  # unserved sensors that lie outside


def beside_origin(plan: PlanDocument, lon: ArrayLike) -> Floats:
    """Longitudes that run on past ±180°, so that a survey on the antimeridian stays in one piece."""
    return np.asarray(plan.origin.lon + (np.asarray(lon, dtype=float) - plan.origin.lon + 180) % 360 - 180)


def opening_view(plan: PlanDocument, lines: Sequence[Line] = ()) -> View:
    """The whole flight and the sensors near it. A stray fix far away would shrink those to a dot."""
    places = [(plan.home.lon, plan.home.lat)]
    places += [(device.lon, device.lat) for device in plan.devices if device.unserved_reason is None]
    places += [(step.lon, step.lat) for flight in plan.flights for step in flight.steps]
    circles = [
        (ring.lon, ring.lat, ring.radius_m) for flight in plan.flights for ring in flight.rings.values()
    ]
    if airfield := plan.airfield:
        if airfield.approach:
            places += [(lon, lat) for lon, lat, _ in ring_track(airfield.approach, 4)]
        else:
            circles.append((plan.home.lon, plan.home.lat, airfield.hold_radius_m))
    lon, lat, radius_m = np.reshape(circles, (-1, 3)).T
    rims = np.stack(travel(lon, lat, [[0], [90], [180], [270]], radius_m), axis=-1)
    flown = _lat_lon(plan, np.vstack([places, rims.reshape(-1, 2), *(line.rows[:, :2] for line in lines)]))
    unserved = _lat_lon(plan, [(d.lon, d.lat) for d in plan.devices if d.unserved_reason is not None])

    low, high = flown.min(axis=0), flown.max(axis=0)
    squeeze = np.array([1, np.cos(np.radians(plan.origin.lat))])
    reach = max(((high - low) * squeeze).max(), _NEAR_DEG) / squeeze
    near = ((unserved >= low - reach) & (unserved <= high + reach)).all(axis=1)
    shown = np.vstack([flown, unserved[near]])
    return View(np.round([shown.min(axis=0), shown.max(axis=0)], 7).tolist(), int((~near).sum()))


def _lat_lon(plan: PlanDocument, places: ArrayLike) -> Floats:
    lon, lat = np.reshape(places, (-1, 2)).T
    return np.column_stack([lat, beside_origin(plan, lon)])

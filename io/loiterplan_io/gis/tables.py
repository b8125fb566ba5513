"""A plan's flights, rings and sensors as GeoDataFrames."""

from typing import Any

import geopandas
import numpy as np
import shapely

from loiterplan_core.arrays import Floats
from loiterplan_io.plan.attributes import attribute_names, names_beside, names_left_to_the_survey
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import Flight, MonitorUav, Ring, Uav
from loiterplan_io.plan.legs import farthest_m, line_through, listening_steps, step_lengths_m
from loiterplan_io.plan.tracks import ring_track
from loiterplan_io.plan.visits import (
    CLOCK_FIELDS,
    bytes_heard,
    clock_figures,
    sensors_in,
    slots_as_flown,
    slots_by_device,
)

_DEVICE_FIELDS = ("id", "lon", "lat", "height_m", "demand", "unserved_reason", "longest_wait_laps")
_TOUR_RING_FIELDS = [
    *Uav.model_fields,
    *(name for name in Ring.model_fields if name != "kind"),
    "flight",
    "step",
]
_SLOT_FIELDS = ("uav", "from_deg", "width_deg", "power_mw", "margin_db", "flight")


def flights_table(plan: PlanDocument) -> geopandas.GeoDataFrame:
    flown = slots_as_flown(plan)
    home = np.array([[plan.home.lon, plan.home.lat, 0]] if plan.autopilot else []).reshape(-1, 3)
    rows = [
        {
            **flight.model_dump(exclude={"steps", "returns"}),
            "track_m": round(float(step_lengths_m(plan, flight).sum()), 1),
            "farthest_m": round(farthest_m(plan, flight), 1),
            "waypoints": len(flight.steps) - len(flight.rings),
            "rings": len(flight.rings),
            "slots": len(flown[flight.id]),
            "sensors": sensors_in(flown[flight.id]),
            "data": bytes_heard(plan, flight, flown[flight.id]),
        }
        for flight in plan.flights
    ]
    lines = [_line(np.vstack([home, line_through(flight.steps)]), plan.home.lon) for flight in plan.flights]
    return geopandas.GeoDataFrame(rows, geometry=lines, crs=4326)


def orbits_table(plan: PlanDocument) -> geopandas.GeoDataFrame:
    places = [(flight, step) for flight in plan.flights for step in listening_steps(plan, flight)]
    rings = [flight.rings[step] for flight, step in places]
    lines = [_line(ring_track(ring), ring.lon) for ring in rings]
    rows = [_orbit(plan, *place) for place in places]
    return geopandas.GeoDataFrame(rows, columns=None if rows else _TOUR_RING_FIELDS, geometry=lines, crs=4326)


def _orbit(plan: PlanDocument, flight: Flight, step: int) -> dict[str, Any]:
    uav = plan.uav_of(flight)
    row = uav.model_dump(exclude={"sortie"})
    if not isinstance(uav, MonitorUav):
        row |= flight.rings[step].model_dump(exclude={"kind"})
    elif uav.sortie:
        row |= uav.sortie.model_dump(exclude={"outbound", "inbound"})
    return row | {"flight": flight.id, "step": step}


def devices_table(plan: PlanDocument) -> geopandas.GeoDataFrame:
    first = {device: slots[0] for device, slots in slots_by_device(plan).items()}
    left = names_left_to_the_survey(plan)
    slot_fields = [name for name in _SLOT_FIELDS if name not in left]
    ours = [*_DEVICE_FIELDS, *slot_fields, *CLOCK_FIELDS, "served", "attributes", "geometry"]
    names = names_beside(attribute_names(plan), ours)
    rows = [
        {name: getattr(device, name) for name in _DEVICE_FIELDS}
        | {"served": device.unserved_reason is None}
        | {name: getattr(first.get(device.id), name, None) for name in slot_fields}
        | clock_figures(device)
        | {names[name]: value for name, value in device.attributes.items()}
        for device in plan.devices
    ]
    points = geopandas.points_from_xy([d.lon for d in plan.devices], [d.lat for d in plan.devices])
    return geopandas.GeoDataFrame(rows, geometry=points, crs=4326)


def _line(track: Floats, near_lon: float) -> Any:
    """Longitudes run on past ±180°, so that a line across the antimeridian stays whole."""
    lon = track[:, 0] + 360 * ((near_lon - track[:, 0]) / 360).round()
    return shapely.LineString(np.column_stack([lon, track[:, 1]]))

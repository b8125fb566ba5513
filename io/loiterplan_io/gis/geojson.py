"""plan.geojson (RFC 7946). A third coordinate would be height above the ellipsoid, so there is none."""

from collections.abc import Iterator
from itertools import chain

from pydantic_core import to_json

from loiterplan_io.gis.antimeridian import Geometry, line_geometry, zone_geometry
from loiterplan_io.plan.attributes import attribute_names, names_beside
from loiterplan_io.plan.document import Device, PlanDocument
from loiterplan_io.plan.flights import MonitorUav, RingSlot
from loiterplan_io.plan.legs import legs, length_m
from loiterplan_io.plan.palette import fleet_colours
from loiterplan_io.plan.tracks import ring_track
from loiterplan_io.plan.visits import slots_by_device

Properties = dict[str, object]
Feature = tuple[Geometry, Properties]

_SLOT_FIELDS = ("uav", "lap", "from_deg", "width_deg", "power_mw", "margin_db")
_RING_FIELDS = (
    "radius_m",
    "altitude_m",
    "airspeed_mps",
    "clockwise",
    "bank_deg",
    "lap_s",
    "load",
    "channel",
)
_SORTIE_FIELDS = (
    "laps",
    "equivalent_airspeed_mps",
    "launch_order",
    "recovery_order",
    "launch_s",
    "return_earliest_s",
    "return_latest_s",
)


def plan_geojson(plan: PlanDocument) -> str:
    """One FeatureCollection with a feature on each line, in the order in which to draw them."""
    colours = dict(zip((uav.id for uav in plan.uavs), fleet_colours(plan), strict=True))
    flight = [*_zones(plan), *(f for uav in plan.uavs for f in _flight(plan, uav, colours[uav.id]))]
    home = _home(plan)
    # A GIS gives all features one table, so an attribute must keep clear of every kind's names.
    taken = {name for _, properties in [*flight, home] for name in properties}
    features = (
        to_json({"type": "Feature", "properties": properties, "geometry": geometry}, inf_nan_mode="null")
        for geometry, properties in chain(flight, _sensors(plan, colours, taken), [home])
    )
    return '{"type":"FeatureCollection","features":[\n' + b",\n".join(features).decode() + "\n]}\n"


def _point(lon: float, lat: float) -> Geometry:
    return {"type": "Point", "coordinates": [lon, lat]}


def _zones(plan: PlanDocument) -> Iterator[Feature]:
    for kind, zones in (("operating_area", plan.operating_area), ("no_fly", plan.no_fly)):
        for zone in zones:
            yield zone_geometry(zone), {"kind": kind, "id": zone.name}


def _home(plan: PlanDocument) -> Feature:
    home = plan.home
    properties = {"kind": "home", "id": "home", "elevation_m": home.elevation_m, "assumed": home.assumed}
    return _point(home.lon, home.lat), dict(properties)


def _flight(plan: PlanDocument, uav: MonitorUav, colour: str) -> Iterator[Feature]:
    owner = {"uav": uav.id, "colour": colour}
    for name, track in legs(plan, uav).items():
        leg = {
            "leg": name,
            "length_m": round(length_m(track), 1),
            "from_altitude_m": track[0, 2],
            "to_altitude_m": track[-1, 2],
            "max_altitude_m": track[:, 2].max(),
        }
        yield line_geometry(track), {"kind": "leg", "id": f"{uav.id} {name}", **owner, **leg}
    elevation_m = plan.home.elevation_m
    ring = {
        "centre_lon": uav.lon,
        "centre_lat": uav.lat,
        **{name: getattr(uav, name) for name in _RING_FIELDS},
        "altitude_amsl_m": None if elevation_m is None else round(elevation_m + uav.altitude_m, 2),
        **{name: getattr(uav.sortie, name) for name in _SORTIE_FIELDS if uav.sortie},
    }
    yield line_geometry(ring_track(uav)), {"kind": "ring", "id": uav.id, **owner, **ring}


def _sensors(plan: PlanDocument, colours: dict[str, str], taken: set[str]) -> Iterator[Feature]:
    slots = slots_by_device(plan)
    names: dict[str, str] | None = None
    for device in plan.devices:
        properties = _sensor(device, slots.get(device.id, []), colours)
        if names is None:
            names = names_beside(attribute_names(plan), taken | set(properties))
        for name, value in device.attributes.items():
            properties[names[name]] = value
        yield _point(device.lon, device.lat), properties


def _sensor(device: Device, slots: list[RingSlot], colours: dict[str, str]) -> Properties:
    """In a rota, the slot given is the sensor's first."""
    first = slots[0] if slots else None
    return {
        "kind": "sensor",
        "id": device.id,
        "served": first is not None,
        "unserved_reason": device.unserved_reason,
        "demand": device.demand,
        "height_m": device.height_m,
        "colour": colours[first.uav] if first else None,
        **{name: getattr(first, name, None) for name in _SLOT_FIELDS},
        "visits": len(slots),
        "longest_wait_laps": device.longest_wait_laps,
    }

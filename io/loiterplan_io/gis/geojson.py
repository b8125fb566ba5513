"""plan.geojson (RFC 7946). A third coordinate would be height above the ellipsoid, so there is none."""

from collections.abc import Iterator
from itertools import chain

from pydantic_core import to_json

from loiterplan_core.arrays import Floats
from loiterplan_io.gis.antimeridian import Geometry, line_geometry, zone_geometry
from loiterplan_io.plan.attributes import attribute_names, names_beside, names_left_to_the_survey
from loiterplan_io.plan.document import Device, PlanDocument
from loiterplan_io.plan.flights import Flight, MonitorUav, Slot
from loiterplan_io.plan.legs import legs, length_m, listening_steps, return_lines, slot_line
from loiterplan_io.plan.palette import flight_colours
from loiterplan_io.plan.tracks import ring_track
from loiterplan_io.plan.visits import clock_figures, slots_as_flown, slots_by_device

Properties = dict[str, object]
Feature = tuple[Geometry, Properties]

_SLOT_FIELDS = ("uav", "lap", "from_deg", "width_deg", "power_mw", "margin_db")
_MONITOR_FIELDS = ("bank_deg", "lap_s", "load")
_FLIGHT_FIELDS = ("equivalent_airspeed_mps", "launch_s", "return_earliest_s", "return_latest_s")


def plan_geojson(plan: PlanDocument) -> str:
    """One FeatureCollection with a feature on each line, in the order in which to draw them."""
    colours = flight_colours(plan)
    lines = list(_zones(plan))
    for flight in plan.flights:
        lines += _flight(plan, flight, colours[flight.id])
    if plan.mission == "collect":
        lines += _slots(plan, colours)
    home = _home(plan)
    # A GIS gives all features one table, so an attribute must keep clear of every kind's names.
    taken = {name for _, properties in [*lines, home] for name in properties}
    features = (
        to_json({"type": "Feature", "properties": properties, "geometry": geometry}, inf_nan_mode="null")
        for geometry, properties in chain(lines, _sensors(plan, colours, taken), [home])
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


def _flight(plan: PlanDocument, flight: Flight, colour: str) -> Iterator[Feature]:
    owner = {"uav": flight.uav, "flight": flight.id, "colour": colour}
    for number, track in enumerate(return_lines(plan, flight), 1):
        names = {"kind": "return", "id": f"{flight.id} return {number}"}
        yield line_geometry(track), {**names, **owner, **_line_figures(track)}
    for name, track in legs(plan, flight).items():
        names = {"kind": "leg", "id": f"{flight.id} {name}"}
        yield line_geometry(track), {**names, **owner, "leg": name, **_line_figures(track)}
    listening = listening_steps(plan, flight)
    for step, ring in flight.rings.items():
        names = {"kind": "ring" if step in listening else "climb", "id": f"{flight.id} step {step}"}
        figures = _ring_figures(plan, flight, step)
        if step not in listening:
            figures["from_altitude_m"] = flight.steps[step - 1].altitude_m
        elif isinstance(uav := plan.uav_of(flight), MonitorUav):
            names["id"] = uav.id
            figures |= _monitor_figures(uav)
        yield line_geometry(ring_track(ring)), {**names, **owner, **figures}


def _line_figures(track: Floats) -> Properties:
    return {
        "length_m": round(length_m(track), 1),
        "from_altitude_m": track[0, 2],
        "to_altitude_m": track[-1, 2],
        "max_altitude_m": track[:, 2].max(),
    }


def _ring_figures(plan: PlanDocument, flight: Flight, step: int) -> Properties:
    ring, uav, elevation_m = flight.rings[step], plan.uav_of(flight), plan.home.elevation_m
    figures: Properties = {
        "step": step,
        "centre_lon": ring.lon,
        "centre_lat": ring.lat,
        "radius_m": ring.radius_m,
        "altitude_m": ring.altitude_m,
        "altitude_amsl_m": None if elevation_m is None else round(elevation_m + ring.altitude_m, 2),
        "airspeed_mps": uav.airspeed_mps,
        "clockwise": ring.clockwise,
        "channel": uav.channel,
    }
    if plan.autopilot:
        figures |= {"laps": ring.laps, **{name: getattr(flight, name) for name in _FLIGHT_FIELDS}}
    return figures


def _monitor_figures(uav: MonitorUav) -> Properties:
    figures = {name: getattr(uav, name) for name in _MONITOR_FIELDS}
    if uav.sortie:
        figures |= {"launch_order": uav.sortie.launch_order, "recovery_order": uav.sortie.recovery_order}
    return figures


def _slots(plan: PlanDocument, colours: dict[str, str]) -> Iterator[Feature]:
    flown = slots_as_flown(plan)
    for flight in plan.flights:
        for number, slot in enumerate(flown[flight.id], 1):
            names = {"kind": "slot", "id": f"{flight.id} slot {number}", "colour": colours[flight.id]}
            yield line_geometry(slot_line(flight, slot)), {**names, **slot.model_dump()}


def _sensors(plan: PlanDocument, colours: dict[str, str], taken: set[str]) -> Iterator[Feature]:
    slots, left = slots_by_device(plan), names_left_to_the_survey(plan)
    names: dict[str, str] | None = None
    for device in plan.devices:
        properties = _sensor(device, slots.get(device.id, []), colours)
        for name in left:
            properties.pop(name, None)
        if names is None:
            names = names_beside(attribute_names(plan), (taken - left) | set(properties))
        for name, value in device.attributes.items():
            properties[names[name]] = value
        yield _point(device.lon, device.lat), properties


def _sensor(device: Device, slots: list[Slot], colours: dict[str, str]) -> Properties:
    """Where the sensor has several slots, the one given is its first."""
    first = slots[0] if slots else None
    return {
        "kind": "sensor",
        "id": device.id,
        "served": device.unserved_reason is None,
        "unserved_reason": device.unserved_reason,
        "demand": device.demand,
        "loss_db": device.loss_db,
        "height_m": device.height_m,
        "colour": colours[first.flight] if first else None,
        **{name: getattr(first, name, None) for name in _SLOT_FIELDS},
        "visits": len(slots),
        "longest_wait_laps": device.longest_wait_laps,
        "flight": first.flight if first else None,
        **clock_figures(device),
    }

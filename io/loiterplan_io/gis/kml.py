"""plan.kml, for Google Earth: a folder and a colour for each flight, with the map's facts in balloons."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from html import escape

import numpy as np

from loiterplan_core.arrays import Floats
from loiterplan_io.frame import course, travel
from loiterplan_io.plan import facts
from loiterplan_io.plan.attributes import display_text
from loiterplan_io.plan.document import Device, PlanDocument, Zone
from loiterplan_io.plan.facts import Facts, counted
from loiterplan_io.plan.flights import Flight, LegSlot, Ring, Slot, Uav
from loiterplan_io.plan.legs import legs, listening_steps, monitor_step, return_lines
from loiterplan_io.plan.palette import NO_FLY, UNSERVED, flight_colours
from loiterplan_io.plan.tracks import ring_track
from loiterplan_io.plan.visits import slot_ends_deg, slots_as_flown, slots_by_device

_ICONS = "https://maps.google.com/mapfiles/kml/shapes"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_PLAIN = re.compile(r"[^ !#%'-;=?-~]")
_LAPS_LISTED = 20


def plan_kml(plan: PlanDocument) -> str:
    return "\n".join(_document(plan)) + "\n"


def _document(plan: PlanDocument) -> Iterator[str]:
    slots, flown, colours = slots_by_device(plan), slots_as_flown(plan), flight_colours(plan)
    flights = {flight.id: flight for flight in plan.flights}
    uavs = {uav.id: uav for uav in plan.uavs}
    # A sensor that several flights hear is filed under its first.
    filed: dict[str | None, list[Device]] = {name: [] for name in [*flights, None]}
    for device in plan.devices:
        served = device.unserved_reason is None and device.id in slots
        filed[slots[device.id][0].flight if served else None].append(device)

    def sensor(device: Device, style: str) -> str:
        rows = [] if device.unserved_reason is None else [("Not served", device.unserved_reason)]
        if own := slots.get(device.id):
            rows += _slot_facts(plan, flights[own[0].flight], uavs[own[0].uav], own)
        if own and plan.rota_laps > 1:
            rows += _rota_facts(device, own)
        return _sensor(device, rows, style)

    yield '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n<Document>'
    yield f"<name>{_xml(plan.survey)}</name><open>1</open>{_balloon(plan.survey, _overview(plan))}"
    yield f"{_look_at(plan)}<styleUrl>#plan</styleUrl>"
    yield from _styles(list(colours.values()))
    yield "<Folder><name>Home</name>"
    title = "Home (assumed)" if plan.home.assumed else "Home"
    yield _placemark(title, facts.home_facts(plan), "home", _point(plan.home.lon, plan.home.lat))
    yield "</Folder>"
    for flight in plan.flights:
        colour = colours[flight.id][1:]
        yield f"<Folder><name>{flight.id}</name>"
        yield from _flight(plan, flight, flown[flight.id], colour)
        yield from (sensor(device, f"sensor-{colour}") for device in filed[flight.id])
        yield "</Folder>"
    if filed[None]:
        yield "<Folder><name>Unserved sensors</name>"
        yield from (sensor(device, "unserved") for device in filed[None])
        yield "</Folder>"
    yield from _returns(plan, colours)
    yield from _zones("No-fly zones", "no-fly", plan.no_fly)
    yield from _zones("Operating area", "area", plan.operating_area)
    yield "</Document>\n</kml>"


def _overview(plan: PlanDocument) -> Facts:
    heights = "above sea level"
    if plan.home.elevation_m is None:
        heights = "above the ground, as the elevation of home is unknown. The aircraft fly level rings"
    return [
        *(("Warning", warning) for warning in plan.warnings),
        ("Served", f"{plan.summary.served:,} of {counted(len(plan.devices), 'sensor')}"),
        *([("Energy", facts.energy_line(plan))] if plan.autopilot else facts.study_facts(plan)),
        ("Plan", plan.id),
        ("Lines are drawn", heights),
        *(("Assumed", assumption) for assumption in plan.assumptions),
    ]


def _look_at(plan: PlanDocument) -> str:
    """Without it, Google Earth backs off until the farthest stray sensor is in view."""
    steps = [(s.lon, s.lat, getattr(s, "radius_m", 0)) for flight in plan.flights for s in flight.steps]
    lon, lat, radius_m = np.array([(plan.home.lon, plan.home.lat, 0), *steps]).T
    x_m, y_m = plan.frame.to_metres(lon, lat)
    middle = plan.frame.to_degrees((x_m.min() + x_m.max()) / 2, (y_m.min() + y_m.max()) / 2)
    reach_m = float((course(*middle, lon, lat)[1] + radius_m).max())
    return (
        f"<LookAt><longitude>{middle[0]:.7f}</longitude><latitude>{middle[1]:.7f}</latitude>"
        f"<heading>0</heading><tilt>50</tilt><range>{max(4 * reach_m, 800):.0f}</range></LookAt>"
    )


def _styles(colours: list[str]) -> Iterator[str]:
    yield _style("plan", "")
    yield _style("home", _icon("#ffffff", "ranger_station", 1.1, label=1))
    yield _style("unserved", _icon(UNSERVED, "triangle", 0.9))
    yield _style("no-fly", _stroke(NO_FLY, 2, fill=0.3))
    yield _style("area", _stroke("#ffffff", 2))
    for colour in dict.fromkeys(colours):
        yield _style(f"ring-{colour[1:]}", _stroke(colour, 4))
        yield _style(f"leg-{colour[1:]}", _stroke(colour, 2))
        yield _style(f"return-{colour[1:]}", _stroke(colour, 1))
        yield _style(f"sensor-{colour[1:]}", _icon(colour, "shaded_dot", 0.6))


def _style(name: str, parts: str) -> str:
    # The default balloon would show the placemark's name as HTML.
    return f'<Style id="{name}">{parts}<BalloonStyle><text>$[description]</text></BalloonStyle></Style>'


def _colour(colour: str, opacity: float = 1) -> str:
    return f"<color>{round(255 * opacity):02x}{colour[5:7]}{colour[3:5]}{colour[1:3]}</color>"


def _icon(colour: str, shape: str, scale: float, label: float = 0) -> str:
    return (
        f"<IconStyle>{_colour(colour)}<scale>{scale}</scale><Icon><href>{_ICONS}/{shape}.png</href></Icon>"
        f"</IconStyle><LabelStyle><scale>{label}</scale></LabelStyle>"
    )


def _stroke(colour: str, width: int, fill: float = 0) -> str:
    line = f"<LineStyle>{_colour(colour)}<width>{width}</width></LineStyle>"
    return f"{line}<PolyStyle>{_colour(colour, fill)}</PolyStyle>"


def _flight(plan: PlanDocument, flight: Flight, slots: list[Slot], colour: str) -> Iterator[str]:
    whole = facts.flight_facts(plan, flight, slots)
    own_step, listening = monitor_step(plan, flight), listening_steps(plan, flight)
    for step, ring in flight.rings.items():
        name = flight.id if step == own_step else f"{flight.id} step {step}"
        rows = whole if step == own_step else facts.ring_facts(plan, flight, step)
        word, style = ("ring", "ring") if step in listening else (facts.ring_purpose(flight, step), "leg")
        yield _placemark(f"{name} {word}", rows, f"{style}-{colour}", _line(plan, ring_track(ring, 120)))
        yield _placemark(f"{name} direction", rows, f"{style}-{colour}", _line(plan, _arrowhead(ring)))
    for name, track in legs(plan, flight).items():
        rows = whole if name == "tour" else facts.leg_facts(track)
        yield _placemark(f"{flight.id} {name}", rows, f"leg-{colour}", _line(plan, track))


def _returns(plan: PlanDocument, colours: dict[str, str]) -> Iterator[str]:
    if plan.autopilot is None:
        return
    yield "<Folder><name>Return paths</name>"
    for flight in plan.flights:
        style = f"return-{colours[flight.id][1:]}"
        for number, track in enumerate(return_lines(plan, flight), 1):
            yield _placemark(
                f"{flight.id} return {number}", facts.leg_facts(track), style, _line(plan, track)
            )
    yield "</Folder>"


def _arrowhead(ring: Ring) -> Floats:
    """Its tip is the ring's northernmost point."""
    back_deg = -9 if ring.clockwise else 9
    lon, lat = travel(ring.lon, ring.lat, [back_deg, 0, back_deg], ring.radius_m * np.array([0.92, 1, 1.08]))
    return np.column_stack([lon, lat, np.full(3, ring.altitude_m)])


def _sensor(device: Device, outcome: Facts, style: str) -> str:
    rows = [
        *outcome,
        *facts.clock_facts(device),
        ("Demand", facts.number(device.demand, 3)),
        *([("Loss (dB)", f"{device.loss_db:g}")] if device.loss_db else []),
        *((name, text) for name, value in device.attributes.items() if (text := display_text(value))),
    ]
    return _placemark(device.id, rows, style, _point(device.lon, device.lat))


def _slot_facts(plan: PlanDocument, flight: Flight, uav: Uav, slots: list[Slot]) -> Facts:
    """Of the first of a sensor's slots, which is on this flight."""
    slot, step = slots[0], flight.steps[slots[0].step]
    if isinstance(slot, LegSlot):
        place = f"{slot.from_m:,.0f} m to {slot.from_m + slot.length_m:,.0f} m along its leg"
    else:
        assert isinstance(step, Ring)
        place = "{:.2f}° to {:.2f}°".format(*slot_ends_deg(slot, step.clockwise))
        if plan.rota_laps > 1 or plan.mission == "collect":
            place += f" · lap {slot.lap}"
    rows = [
        ("Aircraft", f"{uav.id}, channel {uav.channel}"),
        ("Slot", place),
        ("Power", f"{facts.figures(slot.power_mw)} mW ({10 * math.log10(slot.power_mw):z.1f} dBm)"),
        ("Margin", f"{slot.margin_db:z.1f} dB"),
    ]
    if plan.mission == "collect":
        flights = ", ".join(dict.fromkeys(each.flight for each in slots))
        rows.append(("Slots", f"{len(slots):,}, on {flights}"))
    return rows


def _rota_facts(device: Device, slots: list[Slot]) -> Facts:
    laps = [
        f"{getattr(slot, 'lap', 0)}" + ("" if slot.uav == slots[0].uav else f" ({slot.uav})")
        for slot in slots[:_LAPS_LISTED]
    ]
    more = f" and {len(slots) - len(laps):,} more" if len(slots) > len(laps) else ""
    rows = [("Rota laps", ", ".join(laps) + more)]
    if device.longest_wait_laps is not None:
        rows.append(("Longest wait", counted(device.longest_wait_laps, "lap")))
    return rows


def _zones(title: str, style: str, zones: list[Zone]) -> Iterator[str]:
    if not zones:
        return
    yield f"<Folder><name>{title}</name>"
    for zone in zones:
        boundaries = ""
        for index, ring in enumerate(zone.rings):
            side = "innerBoundaryIs" if index else "outerBoundaryIs"
            points = " ".join(f"{lon:.7f},{lat:.7f}" for lon, lat in ring)
            boundaries += f"<{side}><LinearRing><coordinates>{points}</coordinates></LinearRing></{side}>"
        shape = f"<Polygon><tessellate>1</tessellate>{boundaries}</Polygon>"
        yield _placemark(zone.name, [("Layer", title)], style, shape)
    yield "</Folder>"


def _point(lon: float, lat: float) -> str:
    return f"<Point><coordinates>{lon:.7f},{lat:.7f}</coordinates></Point>"


def _line(plan: PlanDocument, track: Floats) -> str:
    elevation_m = plan.home.elevation_m
    mode, base_m = ("relativeToGround", 0.0) if elevation_m is None else ("absolute", elevation_m)
    points = " ".join(f"{lon:.7f},{lat:.7f},{base_m + up_m:.2f}" for lon, lat, up_m in track.tolist())
    return f"<LineString><altitudeMode>{mode}</altitudeMode><coordinates>{points}</coordinates></LineString>"


def _placemark(name: str, rows: Facts, style: str, geometry: str) -> str:
    return (
        f"<Placemark><name>{_xml(name)}</name>{_balloon(name, rows)}"
        f"<styleUrl>#{style}</styleUrl>{geometry}</Placemark>"
    )


def _balloon(title: str, rows: Facts) -> str:
    cells = "".join([_row(label, text) for label, text in rows])
    # The empty snippet keeps the table out of the list of places.
    return f"<Snippet/><description><![CDATA[<h3>{_html(title)}</h3><table>{cells}</table>]]></description>"


@lru_cache(maxsize=4096)
def _row(label: str, text: str) -> str:
    return f"<tr><td><b>{_html(label)}</b></td><td>{_html(text)}</td></tr>"


def _xml(text: str) -> str:
    return _NOT_XML.sub("\ufffd", escape(text, quote=False)) if _NOT_PLAIN.search(text) else text


def _html(text: str) -> str:
    """Google Earth would expand $[name] and its like inside a balloon."""
    return _xml(text).replace("$", "&#36;")

"""The summary's row for each flight. Heights are above the ground."""

import math

from loiterplan.cli.table import table
from loiterplan_io.briefing.profile import Heights, after_climb_out, heights
from loiterplan_io.plan import facts
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import Flight, Slot
from loiterplan_io.plan.legs import farthest_m, monitor_step
from loiterplan_io.plan.visits import sensors_in

MAX_ROWS = 20


def flight_table(plan: PlanDocument) -> list[str]:
    flights = plan.flights[:MAX_ROWS]
    terrain = plan.terrain.unpack() if plan.terrain else None
    slots: dict[str, list[Slot]] = {flight.id: [] for flight in plan.flights}
    for slot in plan.slots:
        slots[slot.flight].append(slot)
    cells_of = _tour_cells if plan.mission == "collect" else _ring_cells
    rows = [
        cells_of(plan, flight, slots[flight.id], heights(plan, terrain, flight.steps))
        | _time_cells(plan, flight)
        for flight in flights
    ]
    more = len(plan.flights) - len(flights)
    lines = table(list(rows[0]), [list(row.values()) for row in rows])
    return [*lines, f"  … and {more} more in plan.json"] if more else lines


def _ring_cells(plan: PlanDocument, flight: Flight, slots: list[Slot], profile: Heights) -> dict[str, str]:
    step = monitor_step(plan, flight)
    assert step is not None
    ring = flight.rings[step]
    cells = {
        "Aircraft": flight.uav,
        "Sensors": f"{sensors_in(slots):,}",
        "Centre (lat,lon)": f"{ring.lat:.5f},{ring.lon:.5f}",
        "Radius": f"{ring.radius_m:g} m",
        "Above ground": _span(profile.of_ring(step)),
    }
    return cells | {"Laps": str(ring.laps)} if plan.autopilot else cells


def _tour_cells(plan: PlanDocument, flight: Flight, slots: list[Slot], profile: Heights) -> dict[str, str]:
    return {
        "Flight": flight.id,
        "Aircraft": flight.uav,
        "Sensors": f"{sensors_in(slots):,}",
        "Data": facts.data(sum(slot.amount for slot in slots)),
        "Farthest": facts.distance(farthest_m(plan, flight)),
        "Above ground": _span(after_climb_out(plan, flight, profile)),
    }


def _time_cells(plan: PlanDocument, flight: Flight) -> dict[str, str]:
    if plan.autopilot is None:
        return {"Lap": f"{flight.duration_s / plan.rota_laps:.0f} s"}
    return {
        "Launch": facts.clock(round(flight.launch_s)),
        "Up to": f"{math.ceil(flight.duration_s / 60)} min",
    }


def _span(range_m: tuple[int, int] | None) -> str:
    return "unknown" if range_m is None else "–".join(map(str, dict.fromkeys(range_m))) + " m"

"""Plans for the follower and the debrief, and the follower's events for a flight's telemetry."""

import json
from itertools import product

from loiterplan.following.live import Listener
from loiterplan.following.schedule import Schedule, flight_named
from loiterplan_io.plan.document import Device
from loiterplan_io.plan.flights import RingSlot
from support.logged_flights import packets
from support.tour_plan import margin_db, tour_plan


def follow(plan, flight_id, moments, told=None, **options):
    """Through the code of a live link, with each packet arriving on time."""
    lines = []
    schedule = Schedule(plan, flight_named(plan, flight_id))
    listener = Listener(schedule, None, lines.append, (told if told is not None else []).append)
    for moment, sent in packets(plan, moments, **options):
        listener.hear(b"".join(sent), moment.time_s)
    listener.hear(b"", moments[-1].time_s + 10)
    return [json.loads(line) for line in lines]


def calls(events):
    return [event for event in events if event["event"] == "call"]


def crowded_plan(laps=5, autopilot="ardupilot", mission="collect"):
    """The tour's first ring alone, with eight slots in each lap, each of its own sensor: "lap-eighth"."""
    plan = tour_plan(autopilot)
    flight, ring = plan.flights[0], plan.flights[0].steps[3]
    ring.laps, plan.flights, plan.devices, plan.slots = laps, [flight], [], []
    plan.mission, plan.rota_laps = mission, 2 if mission == "monitor" else 1
    for lap, eighth in product(range(2 if mission == "monitor" else laps), range(8)):
        name, from_deg = f"{lap}-{eighth}", (275 + 45 * eighth + 3 * lap) % 360
        lon, lat = plan.frame.to_degrees(150 + 40 * (eighth - 4), 1200 + 50 * (lap - 2))
        plan.devices.append(
            Device(id=name, lon=float(lon), lat=float(lat), height_m=0, demand=2000, unserved_reason=None)
        )
        where = {"uav": "uav-1", "flight": flight.id, "step": 3, "lap": lap, "from_deg": from_deg}
        slot = RingSlot(device=name, amount=2000, power_mw=1, margin_db=0, width_deg=17, **where)
        # The least power that keeps the margin, and a little more for some, as a radio's steps give.
        slot.power_mw = 10 ** ((plan.radio.margin_db + eighth % 4 - margin_db(plan, slot)) / 10)
        slot.margin_db = margin_db(plan, slot)
        plan.slots.append(slot)
    plan.radio.max_power_mw = 100
    plan.summary.served = len(plan.devices)
    return plan

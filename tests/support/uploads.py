"""Uploading to the mock aircraft."""

import shapely

from loiterplan_io.mavlink import upload
from support.mock_aircraft import QUICK
from support.sorties import flight_plan

ZONE = shapely.box(500, 200, 700, 400)
READING = {"HEARTBEAT", "PARAM_REQUEST_READ", "MISSION_REQUEST_LIST", "MISSION_REQUEST_INT", "MISSION_ACK"}


def report_of(aircraft, plan=None, timing=QUICK, **options):
    plan = plan or flight_plan(aircraft.autopilot)
    with aircraft:
        return upload(plan, plan.flights[0].id, aircraft.link, timing=timing, **options)


def text_of(*arguments, **options):
    return "\n".join(report_of(*arguments, **options).lines())


def changes_asked_of(aircraft):
    """Command 512 only asks for a message."""
    return {m.get_type() for m in aircraft.heard if getattr(m, "command", 0) != 512} - READING

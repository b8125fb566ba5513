"""A flight flown exactly, the telemetry that it gives, and sensors that answer a gateway's calls.

None of it uses the follower's geometry: places come from pyproj, and signals from the checker's model.
"""

import csv
import math
import struct
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from loiterplan.checks import physics
from loiterplan_io.missions.numbering import numbered_stages
from loiterplan_io.plan.flights import LegSlot
from loiterplan_io.plan.tracks import entry_deg, exit_point, onward_deg
from support.tour_plan import GEOD

BOOT_UTC_S, TAKEOFF_S = 1_780_000_000, 100.0
MISSION_MODES = {"ardupilot": 10, "px4": 0x04040000}
RETURN_MODES = {"ardupilot": 11, "px4": 0x05040000}


class Moment(NamedTuple):
    time_s: float
    lon: float
    lat: float
    altitude_m: float
    item: int
    step: int
    along_m: float
    mode: int
    armed: bool = True


def fly(plan, flight_id, rate_hz=4, wind_mps=None, early_m=40):
    """In a wind from the west. Each waypoint counts as reached `early_m` before it, but a ring's entry."""
    flight = next(flight for flight in plan.flights if flight.id == flight_id)
    stages = list(enumerate(numbered_stages(plan, flight)))
    items = {stage.step: number for number, stage in stages if stage.path is None}
    landing = next(number for number, s in stages if s.step is None and s.item.command in (17, 31))
    airspeed_mps = plan.uav_of(flight).airspeed_mps
    wind_mps = plan.limits.wind_mps if wind_mps is None else wind_mps
    mode, moments, along_m = MISSION_MODES[plan.autopilot], [], 0.0
    for index, step in enumerate(flight.steps):
        length_m, place = _course(plan, flight, index)
        may_cut = step.kind == "waypoint" and index + 1 not in flight.rings
        while along_m < length_m:
            lon, lat, altitude_m, course_deg = place(along_m)
            item = items.get(index + (may_cut and along_m > length_m - early_m), landing)
            time_s = TAKEOFF_S + len(moments) / rate_hz
            moments.append(Moment(time_s, lon, lat, altitude_m, item, index, along_m, mode))
            tail_mps, cross_mps = (wind_mps * f(math.radians(course_deg)) for f in (math.sin, math.cos))
            along_m += (tail_mps + math.sqrt(airspeed_mps**2 - cross_mps**2)) / rate_hz
        along_m -= length_m
    last = moments[-1]
    return [*moments, *(last._replace(time_s=last.time_s + s, item=landing, armed=s < 2) for s in (1, 2, 3))]


def _course(plan, flight, index):
    """A step's length, and a function from metres along it to the place and the course there."""
    step, before = flight.steps[index], flight.steps[index - 1]
    if step.kind == "ring":
        way, first_deg = (1 if step.clockwise else -1), entry_deg(flight.steps, index)

        def on_ring(along_m):
            bearing_deg = first_deg + way * math.degrees(along_m / step.radius_m)
            lon, lat, _ = GEOD.fwd(step.lon, step.lat, bearing_deg, step.radius_m)
            altitude_m = np.interp(along_m, (0, 6 * step.radius_m), (before.altitude_m, step.altitude_m))
            return lon, lat, float(altitude_m), bearing_deg + way * 90

        return math.radians(360 * step.laps + onward_deg(flight.steps, index)) * step.radius_m, on_ring
    start = (before.lon, before.lat, before.altitude_m) if index else (plan.home.lon, plan.home.lat, 0)
    if index and before.kind == "ring":
        start = exit_point(before, step.lon, step.lat).tolist()
    course_deg, _, length_m = GEOD.inv(*start[:2], step.lon, step.lat)

    def on_leg(along_m):
        lon, lat, _ = GEOD.fwd(*start[:2], course_deg, along_m)
        return lon, lat, start[2] + (step.altitude_m - start[2]) * along_m / length_m, course_deg

    return length_m, on_leg


def packets(plan, moments, system=1, total=0, boot_utc_s=BOOT_UTC_S):
    """The bytes that an autopilot sends at each moment. Heartbeats come once a second."""
    link = mavlink.MAVLink(None, system, 1)
    autopilot = mavlink.MAV_AUTOPILOT_PX4 if plan.autopilot == "px4" else mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    for before, now in zip([None, *moments], moments, strict=False):
        boot_ms, messages = round(now.time_s * 1000), []
        if before is None or int(before.time_s) != int(now.time_s):
            messages.append(link.heartbeat_encode(1, autopilot, 128 * now.armed + 1, now.mode, 4))
            messages.append(link.system_time_encode(round((boot_utc_s + now.time_s) * 1e6), boot_ms))
        place = round(now.lat * 1e7), round(now.lon * 1e7), 0, round(now.altitude_m * 1000)
        messages.append(link.mission_current_encode(now.item, total))
        messages.append(link.global_position_int_encode(boot_ms, *place, 0, 0, 0, 0))
        yield now, [message.pack(link) for message in messages]


def tlog_bytes(plan, moments, boot_utc_s=BOOT_UTC_S, **options):
    return b"".join(
        struct.pack(">Q", round((boot_utc_s + moment.time_s) * 1e6)) + packet
        for moment, sent in packets(plan, moments, boot_utc_s=boot_utc_s, **options)
        for packet in sent
    )


def boot_s(event, boot_utc_s=BOOT_UTC_S):
    return datetime.fromisoformat(event["time"]).timestamp() - boot_utc_s


def place_at(moments, time_s):
    times_s, *columns = list(zip(*moments, strict=True))[:4]
    return np.array([np.interp(time_s, times_s, column) for column in columns])


def metres_outside(plan, slot, lon, lat):
    """How far a place lies from a slot's stretch of track."""
    steps = next(flight.steps for flight in plan.flights if flight.id == slot.flight)
    step, shares, ones = steps[slot.step], np.linspace(0, 1, 200), np.ones(200)
    if isinstance(slot, LegSlot):
        start = steps[slot.step - 1]
        course_deg = GEOD.inv(start.lon, start.lat, step.lon, step.lat)[0]
        way = start.lon * ones, start.lat * ones, course_deg * ones, slot.from_m + slot.length_m * shares
    else:
        way = step.lon * ones, step.lat * ones, slot.from_deg + slot.width_deg * shares, step.radius_m * ones
    return float(GEOD.inv(*GEOD.fwd(*way)[:2], lon * ones, lat * ones)[2].min())


def model_dbm(plan, device, power_dbm, lon, lat, altitude_m):
    """With none of the plan's extra losses."""
    across_m = GEOD.inv(np.full_like(lon, device.lon), np.full_like(lon, device.lat), lon, lat)[2]
    return power_dbm - physics.path_loss_db(plan.radio, across_m, altitude_m - device.height_m)


def answers(
    plan, moments, events, loss_db, spread_db=0.0, frame_bytes=math.inf, seed=0, boot_utc_s=BOOT_UTC_S
):
    """The records of a gateway whose sensors lose `loss_db(id)` beyond the model. Weak frames are lost."""
    random, devices = np.random.default_rng(seed), {device.id: device for device in plan.devices}
    frames = []
    for call in (event for event in events if event["event"] == "call"):
        sizes = np.diff(
            np.append(np.arange(0, call["bytes"], min(frame_bytes, call["bytes"])), call["bytes"])
        )
        times_s = boot_s(call, boot_utc_s) + call["window_s"] * (np.arange(len(sizes)) + 0.5) / len(sizes)
        frames += [(call, time_s, int(size)) for time_s, size in zip(times_s, sizes, strict=True)]
    places = place_at(moments, [time_s for _, time_s, _ in frames]).T
    records = []
    for (call, time_s, size), place in zip(frames, places, strict=True):
        name = call["device"]
        rssi_dbm = model_dbm(plan, devices[name], call["power_dbm"], *place[:, None])[0] - loss_db(name)
        rssi_dbm += random.normal(0, spread_db)
        if rssi_dbm >= plan.radio.sensitivity_dbm:
            records.append(
                {"time": boot_utc_s + time_s, "device": name, "bytes": size, "rssi_dbm": round(rssi_dbm)}
            )
    return records


def write_records(path, records, shift_s=0.0):
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, list(records[0]) if records else ["time", "device", "bytes"])
        writer.writeheader()
        for record in records:
            writer.writerow(
                record | {"time": datetime.fromtimestamp(record["time"] + shift_s, UTC).isoformat()}
            )
    return path

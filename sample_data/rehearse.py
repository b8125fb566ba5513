"""Makes up the logs of a flight, so that `loiterplan debrief` can be tried at a desk.

    python sample_data/rehearse.py PLAN.json FLIGHT FOLDER

The aircraft flies its plan exactly, in still air. Every link is worse than the plan's model, and the first
sensor that is called never answers. Nothing here was measured, so never calibrate a real site from it.
"""

import csv
import json
import math
import struct
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from loiterplan.checks.physics import path_loss_db
from loiterplan_core.arrays import Floats
from loiterplan_io.frame import course
from loiterplan_io.missions.numbering import numbered_stages
from loiterplan_io.plan import tracks
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.file import read_plan
from loiterplan_io.plan.flights import Flight

TAKEOFF_UTC_S = 1_780_000_000
FIX_EVERY_S = 0.25
HIDDEN_LOSS_DB, SPREAD_DB = 8.0, 3.0
MISSION_MODES = {"ardupilot": 10, "px4": 0x04040000}
LANDING_CIRCLES = mavlink.MAV_CMD_NAV_LOITER_UNLIM, mavlink.MAV_CMD_NAV_LOITER_TO_ALT


def corners(plan: PlanDocument, flight: Flight) -> Floats:
    """Rows of longitude, latitude, altitude, and the mission item that is flown to get there."""
    stages = list(enumerate(numbered_stages(plan, flight)))
    items = {stage.step: number for number, stage in stages if stage.path is None}
    rows = []
    for stretch in tracks.stretches(plan, flight.steps):
        line = stretch.rows
        if ring := flight.rings.get(stretch.step):
            turned_deg = np.arange(0, 360 * ring.laps + tracks.onward_deg(flight.steps, stretch.step))
            way = 1 if ring.clockwise else -1
            line = tracks.on_circle(ring, tracks.entry_deg(flight.steps, stretch.step) + way * turned_deg)
            line[:, 2] = np.interp(turned_deg, (0, 360), (stretch.rows[0, 2], ring.altitude_m))
        rows += [(*point, items[stretch.step]) for point in line]
    landing = next(n for n, stage in stages if stage.step is None and stage.item.command in LANDING_CIRCLES)
    return np.array([*rows, (plan.home.lon, plan.home.lat, 0, landing)])


def fixes(plan: PlanDocument, flight: Flight) -> Floats:
    """Rows of seconds since the takeoff, and then the columns of `corners`."""
    lon, lat, altitude_m, item = corners(plan, flight).T
    legs_m = course(lon[:-1], lat[:-1], lon[1:], lat[1:])[1]
    reached_s = np.append(0, np.cumsum(legs_m)) / plan.uav_of(flight).airspeed_mps
    time_s = np.arange(0, reached_s[-1], FIX_EVERY_S)
    places = [np.interp(time_s, reached_s, column) for column in (lon, lat, altitude_m)]
    return np.column_stack([time_s, *places, item[np.searchsorted(reached_s, time_s)]])


def write_flight_log(plan: PlanDocument, flown: Floats, path: Path) -> None:
    link = mavlink.MAVLink(None, 1, 1)
    autopilot = mavlink.MAV_AUTOPILOT_PX4 if plan.autopilot == "px4" else mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    with path.open("wb") as stream:
        for time_s, lon, lat, altitude_m, item in flown:
            utc_us, boot_ms = round((TAKEOFF_UTC_S + time_s) * 1e6), round(time_s * 1000) + 1
            armed = mavlink.MAV_MODE_FLAG_SAFETY_ARMED * int(time_s < flown[-1, 0] - 1)
            place = round(lat * 1e7), round(lon * 1e7), 0, round(altitude_m * 1000)
            for message in (
                link.heartbeat_encode(1, autopilot, armed + 1, MISSION_MODES[plan.autopilot], 4),
                link.system_time_encode(utc_us, boot_ms),
                link.mission_current_encode(int(item)),
                link.global_position_int_encode(boot_ms, *place, 0, 0, 0, 0),
            ):
                stream.write(struct.pack(">Q", utc_us) + message.pack(link))


def write_gateway_log(plan: PlanDocument, flown: Floats, calls: list[dict], path: Path) -> None:
    random, devices = np.random.default_rng(0), {device.id: device for device in plan.devices}
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow(["time", "device", "bytes", "rssi_dbm"])
        for call in (call for call in calls if call["device"] != calls[0]["device"]):
            device = devices[call["device"]]
            time = datetime.fromisoformat(call["time"]) + timedelta(seconds=call["window_s"] / 2)
            _, lon, lat, altitude_m, _ = flown[math.floor((time.timestamp() - TAKEOFF_UTC_S) / FIX_EVERY_S)]
            across_m = course(device.lon, device.lat, lon, lat)[1]
            loss_db = path_loss_db(plan.radio, across_m, altitude_m - device.height_m) + device.loss_db
            rssi_dbm = call["power_dbm"] - loss_db - random.normal(HIDDEN_LOSS_DB, SPREAD_DB)
            if rssi_dbm >= plan.radio.sensitivity_dbm:
                writer.writerow([time.isoformat(), device.id, call["bytes"], round(float(rssi_dbm))])


def main(plan_path: Path, flight_id: str, folder: Path) -> None:
    plan = read_plan(plan_path)
    flights = {flight.id: flight for flight in plan.flights}
    if flight_id not in flights:
        sys.exit(f"The plan has no flight {flight_id}. Its flights are {', '.join(flights)}.")
    flown = fixes(plan, flights[flight_id])
    flight_log, gateway_log = folder / f"{flight_id}.tlog", folder / f"{flight_id}-gateway.csv"
    folder.mkdir(parents=True, exist_ok=True)
    write_flight_log(plan, flown, flight_log)

    follow = [sys.executable, "-m", "loiterplan", "follow", plan_path, "--flight", flight_id]
    lines = subprocess.run([*follow, "--log", flight_log], capture_output=True, check=True).stdout
    calls = [event for event in map(json.loads, lines.splitlines()) if event["event"] == "call"]
    write_gateway_log(plan, flown, calls, gateway_log)
    print(f"Made up {flight_log} and {gateway_log}.")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3]))

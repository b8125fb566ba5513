"""A collect plan laid out by hand, in metres east and north of home. It keeps every rule.

One aircraft flies 16 m/s in 4 m/s of wind, so its turns have a radius of 60 m. It takes off northwards to
(0, 300). Its first flight goes clockwise round a square, and has three rings:

    step 3   centre (150, 1200), radius 150, clockwise, at 80 m: two laps, with sensors a and b
    step 7   centre (1200, 1250), radius 100, clockwise: it climbs from 80 m to 110 m, and has no slots
    step 10  centre (1420, 0), radius 120, anticlockwise, at 110 m: one lap, with sensor c

Sensor d sends on the leg to step 6. Sensor b's demand is split over both laps and the second flight, which
has legs alone. Sensor "far" is not served.
"""

import math

import numpy as np
from pyproj import Geod

from loiterplan_io.frame import LocalFrame
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import LegSlot

GEOD = Geod(ellps="WGS84")
RADIO = {
    "name": "test",
    "environment": "suburban",
    "frequency_hz": 2.4e9,
    "path_loss_exponent": 2,
    "los_a": 4.88,
    "los_b": 0.43,
    "excess_los_db": 0.1,
    "excess_nlos_db": 21,
    "sensitivity_dbm": -96,
    "margin_db": 6,
    "min_power_mw": 0.1,
    "max_power_mw": 4,
    "guard_s": 0.1,
    "power_step_db": 0,
    "duty_cycle": 1,
    "max_dwell_s": None,
    "antenna_height_m": 1,
    "channels": [11, 12, 13],
}
LIMITS = {
    "wind_mps": 4,
    "max_bank_deg": 35,
    "min_radius_m": 50,
    "max_radius_m": 400,
    "min_height_m": 60,
    "max_height_m": 120,
    "horizontal_separation_m": 50,
    "vertical_separation_m": 15,
    "tracking_error_m": 15,
    "zone_margin_m": 10,
    "max_range_m": None,
}
AIRCRAFT = {
    "name": "test",
    "min_airspeed_mps": 12,
    "max_airspeed_mps": 22,
    "climb_mps": 3,
    "endurance_s": 3600,
    "reserve": 0.25,
    "turnaround_s": 300,
}


def tour_plan(autopilot="ardupilot", landing=True, at=(-106.5, 35.9)):
    frame = LocalFrame(*at)

    def place(x_m, y_m, **more):
        lon, lat = frame.to_degrees(x_m, y_m)
        return {"lon": round(float(lon), 7), "lat": round(float(lat), 7), **more}

    def waypoints(*points):
        return [place(x_m, y_m, kind="waypoint", altitude_m=altitude_m) for x_m, y_m, altitude_m in points]

    def ring(x_m, y_m, altitude_m, **more):
        return [place(x_m, y_m, kind="ring", altitude_m=altitude_m, **more)]

    # With a landing, a flight joins the approach circle westwards, at its southernmost point.
    ending = waypoints((500, -780, 70), (80, -780, 70)) if landing else waypoints((500, -780, 70), (0, 0, 70))
    first = [
        *waypoints((0, 300, 40), (0, 800, 80), (0, 1200, 80)),
        *ring(150, 1200, 80, radius_m=150, clockwise=True, laps=2),
        *waypoints((400, 1350, 80), (600, 1350, 80), (1200, 1350, 80)),
        *ring(1200, 1250, 110, radius_m=100, clockwise=True, laps=1),
        *waypoints((1300, 900, 110), (1300, 0, 110)),
        *ring(1420, 0, 110, radius_m=120, clockwise=False, laps=1),
        *waypoints((1100, 120, 110), (800, 120, 100)),
        *ending,
    ]
    second = [
        *waypoints((0, 300, 40), (0, 800, 80), (0, 1400, 80), (600, 1400, 80), (600, -500, 70)),
        *ending,
    ]

    def flight(number, launch_s, steps):
        return {
            "id": f"flight-{number}",
            "uav": "uav-1",
            "launch_s": launch_s,
            "duration_s": 1500,
            "equivalent_airspeed_mps": 15.15 if number == 1 else 15.18,
            "return_earliest_s": launch_s,
            "return_latest_s": launch_s + 1320,
            "steps": steps,
            "returns": [{"steps": ending}, {"steps": [*waypoints((0, 0, 0), (0, 560, 70)), ending[-1]]}],
        }

    def device(name, x_m, y_m, demand, reason=None):
        return place(x_m, y_m, id=name, height_m=0, demand=demand, unserved_reason=reason)

    def slot(device, number, step, **stretch):
        names = {"device": device, "uav": "uav-1", "flight": f"flight-{number}", "step": step}
        return names | {"amount": 2000, "power_mw": 1, "margin_db": 0} | stretch

    approach = place(80, -700, altitude_m=40, radius_m=80, clockwise=True, heading_deg=0)
    plan = PlanDocument(
        mission="collect",
        survey="by-hand.csv",
        method="refined",
        objective="coverage",
        seed=0,
        autopilot=autopilot,
        rota_laps=1,
        summary={"served": 4, "savings_mj": 36, "transmit_mj": 12, "finish_s": 3300, "bound_s": 300},
        assumptions=[],
        warnings=[],
        origin=place(0, 0),
        home=place(0, 0, elevation_m=1000),
        radio=RADIO,
        limits=LIMITS,
        aircraft=AIRCRAFT,
        airfield={
            "takeoff": place(0, 300, altitude_m=40),
            "takeoff_heading_deg": 0,
            "approach": approach if landing else None,
            "hold_radius_m": 80,
            "landing_s": 180,
        },
        uavs=[{"id": "uav-1", "airspeed_mps": 16, "rate": 1000, "channel": 11}],
        flights=[flight(1, 0, first), flight(2, 1800, second)],
        devices=[
            device("a", 300, 1200, 2000),
            device("b", 100, 1100, 6000),
            device("c", 1500, 0, 2000),
            device("d", 900, 1400, 2000),
            device("far", -3000, 3000, 2000, "too far from home"),
        ],
        slots=[
            slot("a", 1, 3, lap=0, from_deg=80, width_deg=20),
            slot("b", 1, 3, lap=0, from_deg=190, width_deg=20),
            slot("b", 1, 3, lap=1, from_deg=190, width_deg=20),
            slot("d", 1, 6, from_m=275, length_m=50),
            slot("c", 1, 10, lap=0, from_deg=78, width_deg=24),
            slot("b", 2, 2, from_m=275, length_m=50),
        ],
    )
    for each in plan.slots:
        each.margin_db = round(margin_db(plan, each), 2)
    plan.summary.flying_s = round(sum(length_m(plan, flight) for flight in plan.flights) / 16, 1)
    return plan


def margin_db(plan, slot):
    """By brute force along the slot, on geodesics."""
    steps = next(flight.steps for flight in plan.flights if flight.id == slot.flight)
    device = next(device for device in plan.devices if device.id == slot.device)
    radio, step, shares, ones = plan.radio, steps[slot.step], np.linspace(0, 1, 721), np.ones(721)
    if isinstance(slot, LegSlot):
        start = steps[slot.step - 1]
        bearing_deg, _, whole_m = GEOD.inv(start.lon, start.lat, step.lon, step.lat)
        along_m = slot.from_m + slot.length_m * shares
        lon, lat, _ = GEOD.fwd(start.lon * ones, start.lat * ones, bearing_deg * ones, along_m)
        altitude_m = start.altitude_m + (step.altitude_m - start.altitude_m) * along_m / whole_m
    else:
        bearings_deg = slot.from_deg + slot.width_deg * shares
        lon, lat, _ = GEOD.fwd(step.lon * ones, step.lat * ones, bearings_deg, step.radius_m * ones)
        altitude_m = step.altitude_m
    across, up = GEOD.inv(device.lon * ones, device.lat * ones, lon, lat)[2], altitude_m - device.height_m
    los = 1 / (1 + radio.los_a * np.exp(-radio.los_b * (np.degrees(np.arctan2(up, across)) - radio.los_a)))
    free_space = 20 * np.log10(4 * np.pi * np.hypot(across, up) * radio.frequency_hz / 299_792_458)
    loss = free_space + los * radio.excess_los_db + (1 - los) * radio.excess_nlos_db
    loss += radio.extra_loss_db + device.loss_db
    return float(10 * math.log10(slot.power_mw) - loss.max() - radio.sensitivity_dbm)


def length_m(plan, flight):
    """From home to home, with each ring's laps and its arc on to the tangent."""
    points = [np.array(plan.frame.to_metres(step.lon, step.lat)) for step in (*flight.steps, plan.home)]
    here, total_m = points[-1], 0.0
    for step, point, following in zip(flight.steps, points, points[1:], strict=False):
        if step.kind == "waypoint":
            here, total_m = point, total_m + math.dist(here, point)
            continue
        way = 1 if step.clockwise else -1
        leave = math.atan2(*(following - point)) - way * math.acos(
            step.radius_m / math.dist(following, point)
        )
        total_m += step.radius_m * (
            math.tau * step.laps + way * (leave - math.atan2(*(here - point))) % math.tau
        )
        here = point + step.radius_m * np.array([math.sin(leave), math.cos(leave)])
    return total_m + math.dist(here, points[-1])

"""A small plan that keeps every rule, laid out by hand in metres east and north of home.

Both aircraft fly 16 m/s in 4 m/s of wind, so a ring needs 20² / (9.80665 tan 35°) = 58.25 m. Legs turn in
3 s × 20 m/s = 60 m, so with 15 m of tracking error they sweep 75 m to each side.
They take off northwards to (0, 300) at 40 m.

    uav-1  ring (0, 1500), radius 150, at 80 m; out and back along x = 0; sensors a and b
    uav-2  ring (1000, 1500), radius 150, at 100 m; out and back by (0, 700) and (1000, 700); sensor c
"""

import math

import numpy as np
from scipy.special import ellipe

from loiterplan.checks import run_checks
from loiterplan_core.airspace.terrain import Terrain
from loiterplan_io.frame import LocalFrame
from loiterplan_io.plan import document as d
from loiterplan_io.plan import migration
from loiterplan_io.plan.flights import MonitorUav, Position, Sortie
from loiterplan_io.plan.terrain_grid import TerrainGrid
from support.version_1 import migrated

ELEVATION_M = 1000.0
CELL_M = 10.0
# The lap in wind is an elliptic integral: 4 r v E(w²/v²) / (v² - w²).
LAP_S = float(4 * 150 * 16 * ellipe(1 / 16) / (16**2 - 4**2))


def place(plan, x_m, y_m):
    lon, lat = plan.frame.to_degrees(x_m, y_m)
    return {"lon": float(lon), "lat": float(lat)}


def waypoints(plan, *points):
    return [Position(**place(plan, x, y), altitude_m=z) for x, y, z in points]


def move(plan, record, x_m, y_m):
    record.lon, record.lat = place(plan, x_m, y_m).values()


def box(plan, west, south, east, north, name="range"):
    corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return d.Zone(name=name, rings=[[tuple(place(plan, x, y).values()) for x, y in corners]])


def lay_terrain(plan, *nodes):
    """Level ground with 10 m cells, but for the nodes given as (x, y, height above home)."""
    elevation_m = np.full((351, 251), ELEVATION_M)
    for x_m, y_m, height_m in nodes:
        elevation_m[round((y_m + 1200) / CELL_M), round((x_m + 800) / CELL_M)] += height_m
    plan.terrain = TerrainGrid.pack(Terrain(-800, -1200, CELL_M, elevation_m), "level.tif")


def add_approach(plan, altitude_m=40):
    """Land northwards from a circle that is left at (0, -700)."""
    plan.airfield.approach = d.Approach(
        **place(plan, 80, -700), altitude_m=altitude_m, radius_m=80, clockwise=True, heading_deg=0
    )
    for uav in plan.uavs:
        uav.sortie.inbound[-1:] = waypoints(plan, (160, -700, uav.altitude_m))


def in_step(plan):
    """The tests change a version 1 plan, so its flights are made to follow."""
    plan.flights = [migration._flight(uav, plan) for uav in plan.uavs]
    for slot in plan.slots:
        slot.step = next(min(flight.rings) for flight in plan.flights if flight.id == slot.uav)
    return plan


def results(plan):
    return {result.name: result for result in run_checks(in_step(plan))}


def failed(plan):
    return {name: result.detail for name, result in results(plan).items() if result.status == "fail"}


def margin_db(plan, slot):
    """By brute force over the arc, on geodesics."""
    from pyproj import Geod

    geod, radio = Geod(ellps="WGS84"), plan.radio
    uav = next(uav for uav in plan.uavs if uav.id == slot.uav)
    device = next(device for device in plan.devices if device.id == slot.device)
    ones = np.ones(721)
    bearings = slot.from_deg + np.linspace(0, slot.width_deg, len(ones))
    lon, lat, _ = geod.fwd(uav.lon * ones, uav.lat * ones, bearings, uav.radius_m * ones)
    across, up = geod.inv(device.lon * ones, device.lat * ones, lon, lat)[2], uav.altitude_m - device.height_m
    los = 1 / (1 + radio.los_a * np.exp(-radio.los_b * (np.degrees(np.arctan2(up, across)) - radio.los_a)))
    free_space = 20 * np.log10(4 * np.pi * np.hypot(across, up) * radio.frequency_hz / 299_792_458)
    loss = free_space + los * radio.excess_los_db + (1 - los) * radio.excess_nlos_db
    return float(10 * math.log10(slot.power_mw) - loss.max() - radio.sensitivity_dbm)


def as_study(plan):
    plan.autopilot = plan.aircraft = plan.airfield = None
    for uav in plan.uavs:
        uav.sortie = None
    return plan


def sound_plan(lon=-106.5, lat=35.9):
    frame = LocalFrame(lon, lat)

    def at(x_m, y_m):
        return dict(zip(("lon", "lat"), map(float, frame.to_degrees(x_m, y_m)), strict=True))

    def uav(number, x_m, altitude_m, out, back, **sortie):
        return MonitorUav(
            id=f"uav-{number}",
            **at(x_m, 1500),
            radius_m=150,
            altitude_m=altitude_m,
            airspeed_mps=16,
            clockwise=True,
            rate=1000,
            channel=10 + number,
            lap_s=LAP_S,
            bank_deg=15.21,
            load=(40 if number == 1 else 20) / 360,
            sortie=Sortie(
                outbound=[Position(**at(x, y), altitude_m=altitude_m) for x, y in out],
                inbound=[Position(**at(x, y), altitude_m=altitude_m) for x, y in back],
                launch_order=number,
                recovery_order=number,
                return_latest_s=4000,
                **sortie,
            ),
        )

    def device(name, x_m, y_m, reason=None):
        wait = None if reason else 1
        return d.Device(
            id=name, **at(x_m, y_m), height_m=0, demand=2000, unserved_reason=reason, longest_wait_laps=wait
        )

    def slot(device, uav, from_deg):
        return {
            "device": device,
            "uav": uav,
            "lap": 0,
            "from_deg": from_deg,
            "width_deg": 20,
            "power_mw": 1,
            "margin_db": 0,
        }

    plan = migrated(
        survey="by-hand.csv",
        method="paper",
        objective="coverage",
        seed=0,
        autopilot="ardupilot",
        rota_laps=1,
        summary=d.Summary(served=3, savings_mj=6, ideal_savings_mj=7, bound_mj=8, transmit_mj=6),
        assumptions=[],
        warnings=[],
        origin=d.Origin(lon=lon, lat=lat),
        home=d.Home(lon=lon, lat=lat, elevation_m=ELEVATION_M),
        radio=d.Radio(
            name="test",
            environment="suburban",
            frequency_hz=2.4e9,
            path_loss_exponent=2,
            los_a=4.88,
            los_b=0.43,
            excess_los_db=0.1,
            excess_nlos_db=21,
            sensitivity_dbm=-96,
            margin_db=6,
            min_power_mw=0.1,
            max_power_mw=2,
            guard_s=0.1,
            power_step_db=0,
            duty_cycle=0.1,
            max_dwell_s=3,
            antenna_height_m=1,
            channels=[11, 12, 13],
        ),
        limits=d.Limits(
            wind_mps=4,
            max_bank_deg=35,
            min_radius_m=50,
            max_radius_m=400,
            min_height_m=60,
            max_height_m=120,
            horizontal_separation_m=50,
            vertical_separation_m=15,
            tracking_error_m=15,
            zone_margin_m=10,
            max_range_m=3000,
        ),
        aircraft=d.Aircraft(
            name="test",
            min_airspeed_mps=12,
            max_airspeed_mps=22,
            climb_mps=3.5,
            endurance_s=4800,
            reserve=0.25,
        ),
        airfield=d.Airfield(
            takeoff=Position(**at(0, 300), altitude_m=40),
            takeoff_heading_deg=0,
            approach=None,
            hold_radius_m=80,
            landing_s=180,
        ),
        uavs=[
            uav(
                *(1, 0, 80, [(0, 700), (0, 1350)], [(0, 700), (0, 0)]),
                laps=10,
                launch_s=0,
                return_earliest_s=600,
                equivalent_airspeed_mps=15.18,
            ),
            uav(
                *(2, 1000, 100, [(0, 700), (1000, 700), (1000, 1350)], [(1000, 700), (0, 700), (0, 0)]),
                laps=30,
                launch_s=120,
                return_earliest_s=1900,
                equivalent_airspeed_mps=15.16,
            ),
        ],
        devices=[
            device("a", 0, 1750),
            device("b", 150, 1500),
            device("c", 1000, 1500),
            device("far", 1600, -1000, "out of range"),
        ],
        slots=[slot("a", "uav-1", 350), slot("b", "uav-1", 80), slot("c", "uav-2", 0)],
    )
    for each in plan.slots:
        each.margin_db = round(margin_db(plan, each), 2)
    return plan

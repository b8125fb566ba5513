"""A flight plan built by hand, in metres east and north of home, for mission and upload tests."""

import math

import numpy as np
import shapely

from loiterplan_io.frame import LocalFrame
from loiterplan_io.plan.document import Zone
from support.version_1 import migrated

HOME = LocalFrame(-117.08, 46.78)


def place(x_m, y_m, frame=HOME, **more):
    lon, lat = frame.to_degrees(x_m, y_m)
    return {"lon": round(float(lon), 7), "lat": round(float(lat), 7), **more}


def zone(shape, frame=HOME):
    rings = [np.array(ring.coords) for ring in shapely.get_rings(shape.segmentize(500))]
    return Zone(name="zone", rings=[np.column_stack(frame.to_degrees(*r.T)).tolist() for r in rings])


def flight_plan(autopilot="ardupilot", landing=True, laps=5, no_fly=(), area=(), frame=HOME, **ring):
    """Takes off and lands northwards. The ring, of 150 m, is 1200 m east and 900 m north of home."""

    def at(x_m, y_m, altitude_m, **more):
        return place(x_m, y_m, frame, altitude_m=altitude_m, **more)

    sortie = {
        "outbound": [at(500, 900, 80), at(1200, 1050, 100)],
        "inbound": [at(1400, 750, 100), at(900, -300, 90), at(0, -700, 70) if landing else at(0, 0, 70)],
        "laps": laps,
        "equivalent_airspeed_mps": 19.15,
        "launch_order": 1,
        "recovery_order": 1,
        "launch_s": 0,
        "return_earliest_s": 300,
        "return_latest_s": 700,
    }
    uav = at(1200, 900, 100, id="uav-1", radius_m=150, airspeed_mps=20, clockwise=True, rate=100, channel=0)
    radio = {"name": "test", "environment": "rural", "frequency_hz": 9e8, "path_loss_exponent": 2}
    radio |= {"los_a": 4.88, "los_b": 0.43, "excess_los_db": 0.1, "excess_nlos_db": 21}
    radio |= {"sensitivity_dbm": -120, "margin_db": 10, "min_power_mw": 1, "max_power_mw": 25}
    radio |= {"guard_s": 0.1, "power_step_db": 1, "duty_cycle": 1, "max_dwell_s": None}
    limits = {"wind_mps": 4, "max_bank_deg": 40, "min_radius_m": 80, "max_radius_m": 600}
    limits |= {"min_height_m": 40, "max_height_m": 120, "horizontal_separation_m": 60}
    limits |= {"vertical_separation_m": 20, "tracking_error_m": 20, "zone_margin_m": 20, "max_range_m": None}
    aircraft = {"name": "test", "min_airspeed_mps": 14, "max_airspeed_mps": 26, "climb_mps": 2.5}
    return migrated(
        survey="test.csv",
        method="refined",
        objective="coverage",
        seed=0,
        autopilot=autopilot,
        rota_laps=1,
        summary={"served": 0, "savings_mj": 0, "ideal_savings_mj": 0, "bound_mj": 0, "transmit_mj": 0},
        assumptions=[],
        warnings=[],
        origin=place(0, 0, frame),
        home=place(0, 0, frame, elevation_m=800),
        radio=radio | {"antenna_height_m": 1, "channels": None},
        limits=limits,
        aircraft=aircraft | {"endurance_s": 3600, "reserve": 0.2},
        airfield={
            "takeoff": at(0, 400, 40),
            "takeoff_heading_deg": 0,
            "approach": at(80, -700, 40, radius_m=80, clockwise=True, heading_deg=0) if landing else None,
            "hold_radius_m": 80,
            "landing_s": 180,
        },
        uavs=[uav | {"lap_s": 48.6, "bank_deg": 21.4, "load": 0, "sortie": sortie} | ring],
        devices=[],
        slots=[],
        no_fly=[zone(shape, frame) for shape in no_fly],
        operating_area=[zone(shape, frame) for shape in area],
    )


def as_study(plan):
    uavs = [uav.model_copy(update={"sortie": None}) for uav in plan.uavs]
    return plan.model_copy(update={"autopilot": None, "aircraft": None, "airfield": None, "uavs": uavs})


def ragged(x_m, y_m, radius_m, vertices, seed=0):
    """A disc with a coastline for an edge, nowhere wider than `radius_m`."""
    angle = np.linspace(0, math.tau, vertices, endpoint=False)
    rng, waves = np.random.default_rng(seed), np.unique(np.geomspace(2, vertices / 4, 30).astype(int))
    noise = sum(np.sin(wave * angle + rng.uniform(0, math.tau)) / wave**0.8 for wave in waves)
    reach_m = radius_m * (1 - 0.3 * (noise - noise.min()) / np.ptp(noise))
    return shapely.Polygon(np.column_stack([x_m + reach_m * np.cos(angle), y_m + reach_m * np.sin(angle)]))

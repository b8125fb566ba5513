"""Plans made without the planner, to test what draws them. They are consistent, but not flyable."""

import numpy as np

from loiterplan_core.airspace.terrain import Terrain
from loiterplan_io.frame import LocalFrame
from loiterplan_io.plan.document import CheckResult
from loiterplan_io.plan.flights import LegSlot, Uav, Waypoint
from loiterplan_io.plan.terrain_grid import TerrainGrid
from support.version_1 import migrated

CHECKS = [
    CheckResult(name="links", status="pass", detail="every slot closes its link"),
    CheckResult(name="endurance", status="warn", detail="--laps overrides the preset"),
]
HOSTILE = [
    '<img src=x onerror="window.hacked=1">',
    "</script><script>window.hacked=1</script><!--",
    "`${window.hacked=1}` 'single' \"double\" \\",
    "{{ 7*7 }} {% raw %} {# $[name]",
    "]]> &amp; <b>Zoë 北\u2028",
]
RADIO = {
    "name": "lora",
    "environment": "rural",
    "frequency_hz": 868e6,
    "path_loss_exponent": 2,
    "los_a": 4.88,
    "los_b": 0.43,
    "excess_los_db": 0.1,
    "excess_nlos_db": 21,
    "sensitivity_dbm": -120,
    "margin_db": 10,
    "min_power_mw": 1,
    "max_power_mw": 25,
    "guard_s": 0.05,
    "power_step_db": 0,
    "duty_cycle": 1,
    "max_dwell_s": None,
    "antenna_height_m": 1,
    "channels": None,
}
LIMITS = {
    "wind_mps": 5,
    "max_bank_deg": 30,
    "min_radius_m": 60,
    "max_radius_m": 500,
    "min_height_m": 50,
    "max_height_m": 120,
    "horizontal_separation_m": 50,
    "vertical_separation_m": 15,
    "tracking_error_m": 10,
    "zone_margin_m": 10,
    "max_range_m": None,
}
AIRCRAFT = {
    "name": "trainer",
    "min_airspeed_mps": 12,
    "max_airspeed_mps": 25,
    "climb_mps": 2,
    "endurance_s": 3600,
    "reserve": 0.2,
}


def drawn_plan(sensors=24, uavs=3, *, at=(11.0, 47.0), study=False, rota_laps=1, hills=False, landing=True):
    """Rings 400 m apart, every other one anticlockwise, each in a patch of sensors. The last is unserved."""
    frame, random = LocalFrame(*at), np.random.default_rng(1)
    side = int(np.ceil(np.sqrt(uavs)))
    centres = np.array([(400.0 * (k % side), 400.0 * (k // side)) for k in range(uavs)])

    def place(x_m, y_m, **more):
        lon, lat = frame.to_degrees(x_m, y_m)
        return {"lon": round(float(lon), 7), "lat": round(float(lat), 7), **more}

    def square(x_m, y_m, half_m):
        corners = [(-1, -1), (-1, 1), (1, 1), (1, -1), (-1, -1)]
        return [tuple(place(x_m + half_m * i, y_m + half_m * j).values()) for i, j in corners]

    fleet = []
    for k, (x_m, y_m) in enumerate(centres):
        altitude_m = 80 + 15 * (k % 3)
        sortie = {
            "outbound": [place(x_m, y_m - 120, altitude_m=altitude_m)],
            "inbound": [place(x_m - 60, y_m - 230, altitude_m=altitude_m), place(-200, -350, altitude_m=60)],
            "laps": 20,
            "equivalent_airspeed_mps": 17.5,
            "launch_order": uavs - k,
            "recovery_order": k + 1,
            "launch_s": 90 * (uavs - 1 - k),
            "return_earliest_s": 90 * uavs + 1000.6 + 300 * k,
            "return_latest_s": 90 * uavs + 1200.2 + 300 * k,
        }
        ring = {"radius_m": 120, "altitude_m": altitude_m, "clockwise": k % 2 == 0, "load": 0.5}
        flight = {"airspeed_mps": 18, "lap_s": 44.4, "bank_deg": 24.2, "sortie": None if study else sortie}
        fleet.append(place(x_m, y_m, id=f"uav-{k + 1}", rate=100, channel=k, **ring, **flight))

    owner, rank = np.arange(sensors) % uavs, np.arange(sensors) // uavs
    share_deg = 360 / (rank.max() + 1)
    bearing, reach_m = np.radians(rank * share_deg), random.uniform(40, 190, sensors)
    lon, lat = frame.to_degrees(*(centres[owner].T + reach_m * [np.sin(bearing), np.cos(bearing)]))
    devices, slots = [], []
    for i in range(sensors):
        served = i < sensors - 1
        wait = 2 if rota_laps > 1 and i % 2 else 1
        devices.append(
            {
                "id": f"s{i}",
                "lon": round(lon[i], 7),
                "lat": round(lat[i], 7),
                "height_m": 0,
                "demand": 50,
                "unserved_reason": None if served else "out of radio range",
                "longest_wait_laps": wait if served else None,
                "attributes": {"crop": ("wheat", "barley")[i % 2], "depth_cm": i},
            }
        )
        for lap in range(wait - 1, rota_laps, wait) if served else ():
            arc = {
                "from_deg": round((rank[i] - 0.25) * share_deg % 360, 4),
                "width_deg": round(share_deg / 2, 4),
            }
            link = {"power_mw": round(1 + abs(reach_m[i] - 120) / 4, 4), "margin_db": 10.5 + lap}
            slots.append({"device": f"s{i}", "uav": fleet[owner[i]]["id"], "lap": lap, **arc, **link})

    approach = place(-200, -270, altitude_m=30, radius_m=80, clockwise=True, heading_deg=90)
    airfield = {
        "takeoff": place(200, -350, altitude_m=30),
        "takeoff_heading_deg": 90,
        "approach": approach if landing else None,
        "hold_radius_m": 80,
        "landing_s": 100,
    }
    x_m, y_m = np.meshgrid(*[np.arange(-800, 400 * side + 600, 10.0)] * 2)
    ground = Terrain(-800, -800, 10, 500 + 0.05 * x_m + 8 * np.sin(y_m / 150) * np.cos(x_m / 210))
    return migrated(
        survey="field.csv",
        method="refined",
        objective="coverage",
        seed=0,
        autopilot=None if study else "ardupilot",
        rota_laps=rota_laps,
        summary={
            "served": sensors - 1,
            "savings_mj": 300,
            "ideal_savings_mj": 320,
            "bound_mj": 330,
            "transmit_mj": 100,
        },
        assumptions=["Each sensor sends 50 bytes."],
        warnings=[],
        origin={"lon": at[0], "lat": at[1]},
        home=place(0, -350, elevation_m=500 if hills else None),
        radio=RADIO,
        limits=LIMITS,
        aircraft=None if study else AIRCRAFT,
        airfield=None if study else airfield,
        uavs=fleet,
        devices=devices,
        slots=slots,
        no_fly=[{"name": "mast", "rings": [square(0, -600, 100), square(0, -600, 30)]}],
        operating_area=[{"name": "farm", "rings": [square(200 * side, 200 * side, 200 * side + 750)]}],
        terrain=TerrainGrid.pack(ground, "hills.tif") if hills else None,
    )


def drawn_tour(sensors, flights, waypoints):
    """A collect plan whose flights zigzag over strips of sensors, with an even share of them on each leg."""
    plan = drawn_plan(sensors, 1, hills=True)
    flight, turn = plan.flights[0], np.arange(waypoints)
    first, last = flight.steps[0], flight.steps[-1]
    plan.mission, plan.uavs = "collect", [Uav(id="uav-1", airspeed_mps=18, rate=100, channel=0)]
    plan.flights, plan.slots, served = [], [], plan.devices[:-1]
    for number, own in enumerate(np.array_split(np.arange(len(served)), flights)):
        x_m = -700 + 1600 * turn / waypoints
        y_m = -200 + 1100 * (number + 0.9 * (turn % 2)) / flights
        corners = [
            Waypoint(lon=lon, lat=lat, altitude_m=110)
            for lon, lat in np.round(plan.frame.to_degrees(x_m, y_m), 7).T.tolist()
        ]
        times = dict.fromkeys(("return_earliest_s", "return_latest_s"), 7200 * number + 6000)
        changes = {"id": f"flight-{number + 1}", "launch_s": 7200 * number, "duration_s": 6100, **times}
        plan.flights.append(flight.model_copy(update=changes | {"steps": [first, *corners, last]}))
        legs, shares = np.divmod(np.arange(len(own)) * (waypoints - 1) / len(own), 1)
        places = (np.interp(legs + shares, turn, values) for values in (x_m, y_m))
        lon, lat = np.round(plan.frame.to_degrees(*places), 7)
        for k, device in enumerate(served[index] for index in own):
            device.lon, device.lat = lon[k], lat[k]
            names = {"device": device.id, "uav": "uav-1", "flight": changes["id"], "step": int(legs[k]) + 2}
            link = {"amount": 50, "power_mw": 1 + k % 20, "margin_db": 10.5}
            plan.slots.append(
                LegSlot(**names, **link, from_m=round(900 * shares[k] / flights, 2), length_m=12)
            )
    return plan


def climbing_on_the_way(plan):
    """The first flight climbs to its ring's altitude in a circle, between its takeoff and that ring."""
    steps = plan.flights[0].steps

    def moved(step, x_m, y_m, **more):
        lon, lat = plan.frame.to_degrees(x_m, y_m)
        return step.model_copy(update={"lon": float(lon), "lat": float(lat), **more})

    steps[1:1] = [
        moved(steps[0], 400, -350),
        moved(steps[2], 400, -280, radius_m=70, clockwise=False, laps=1),
    ]
    for slot in plan.slots:
        slot.step += 2 * (slot.flight == plan.flights[0].id)
    return plan


def rename(plan, names):
    """Give the first sensors these ids."""
    new = {device.id: name for device, name in zip(plan.devices, names, strict=False)}
    for device in plan.devices:
        device.id = new.get(device.id, device.id)
    for slot in plan.slots:
        slot.device = new.get(slot.device, slot.device)
    return plan


ON_THE_CLOCK = {
    "first_heard_min": 2.4,
    "last_heard_min": 20.4,
    "longest_gap_min": 1.9,
    "total_visits": 20,
    "total_data": 1000,
}


def on_the_clock(plan):
    """Give the served sensors made-up figures. The fifth has those of ON_THE_CLOCK."""
    for index, device in enumerate(plan.devices):
        if device.unserved_reason is None:
            device.first_heard_s, device.last_heard_s = 120 + 6 * (index % 97), 1200 + 6 * (index % 97)
            device.longest_gap_s, device.visits, device.data = 90 + 6 * (index % 7), 20, 1000
    return plan

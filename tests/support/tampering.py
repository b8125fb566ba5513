"""Ways to spoil the plan of `sound_plan`: the check that must fail, and words that its detail must hold."""

from loiterplan_io.plan.document import Fairness
from support.sound_plan import add_approach, box, in_step, lay_terrain, move, sound_plan, waypoints

NAN = float("nan")


def put(path, value):
    """A step that sets a field, such as `uavs.0.sortie.laps`."""

    def step(plan):
        *parents, field = path.split(".")
        for name in parents:
            plan = plan[int(name)] if name.isdigit() else getattr(plan, name)
        setattr(plan, field, value)

    return step


def hill(*nodes):
    return lambda plan: lay_terrain(plan, *nodes)


def fly(way, *points, uav=0):
    return lambda plan: setattr(plan.uavs[uav].sortie, way, waypoints(plan, *points))


def no_fly(*bounds):
    return lambda plan: plan.no_fly.append(box(plan, *bounds))


def area(*bounds):
    return lambda plan: plan.operating_area.append(box(plan, *bounds))


def ring_at(x_m, y_m, uav=1):
    return lambda plan: move(plan, plan.uavs[uav], x_m, y_m)


def hairpin(plan):
    """uav-1 turns back at the takeoff point."""
    fly("outbound", (100, 0, 80), (300, 100, 80), (0, 1350, 80))(plan)


def spoiled(*steps):
    plan = sound_plan()
    for step in steps:
        step(plan)
    return in_step(plan)


_STILL_FAIR = Fairness(jain_index=1, longest_wait_laps=0, savings_given_up_mj=0)
_WIDE_AREA = area(-700, -1100, 1600, 2200)

TAMPERINGS = [
    ("slot width", "'b' on uav-1 has 16.0000°", [put("slots.1.width_deg", 16)]),
    ("slot overlap", "overlaps the slot of 'b' by 1°", [put("slots.1.from_deg", 9)]),
    ("slot overlap", "overlaps the slot of 'c' by 1°", [put("slots.2.width_deg", 361)]),
    ("slot overlap", "second slot", [put("slots.2.device", "a")]),
    ("slots flown", "'a' on uav-1 is never flown", [put("uavs.0.sortie.laps", 1), put("slots.0.lap", 1)]),
    ("wake time", "(wake_s 1)", [put("radio.wake_s", 1)]),
    ("link power", "'c' on uav-2 has 3.7", [put("slots.2.power_mw", 0.2)]),
    ("link power", "outside the radio's 0.1 to 2 mW", [put("slots.0.power_mw", 2.001)]),
    ("link power", "outside the radio's 1.5 to 2 mW", [put("radio.min_power_mw", 1.5)]),
    ("link power", "between steps of 2 dB", [put("radio.power_step_db", 2)]),
    ("link power", "states a margin of 30 dB", [put("slots.0.margin_db", 30)]),
    ("link power", "'a' on uav-1 has no height", [put("devices.0.height_m", None)]),
    ("sight lines", "'a' on uav-1 passes", [hill((0, 1710, 40))]),
    ("sight lines", "'a' on uav-1 crosses unknown ground", [hill((0, 1710, NAN))]),
    ("duty cycle", "3.395% of a lap (at most 1%)", [put("radio.duty_cycle", 0.01)]),
    ("dwell time", "2 s (max_dwell_s 0.4)", [put("radio.max_dwell_s", 0.4)]),
    ("channels", "also on channel 11", [put("uavs.1.channel", 11), ring_at(500, 1500)]),
    ("channels", "uav-2 uses channel 26", [put("uavs.1.channel", 26)]),
    ("ring radius", "max_bank_deg 35", [put("uavs.0.radius_m", 58)]),
    ("ring radius", "50 to 400 m", [put("uavs.0.radius_m", 410)]),
    ("ring radius", "151 to 400 m", [put("limits.min_radius_m", 151)]),
    ("ring radius", "ArduPlane stores", [put("uavs.0.radius_m", 150.5)]),
    ("ring radius", "ArduPlane stores", [put("uavs.0.radius_m", 256)]),
    ("ring height", "uav-1 circles 59.9 m", [put("uavs.0.altitude_m", 59.9)]),
    ("ring height", "uav-2 circles 120.1 m", [put("uavs.1.altitude_m", 120.1)]),
    ("ring height", "uav-1 circles 59.0 to 80.0 m", [hill((160, 1500, 21))]),
    ("ring height", "uav-2 circles 100.0 to 121.0 m", [hill((860, 1500, -21))]),
    ("ring height", "unknown ground", [hill((170, 1500, NAN))]),
    ("ring height", "altitude 0", [put("uavs.0.altitude_m", 0)]),
    ("ring zones", "uav-1 passes 24.0 m from no-fly zone 'range'", [no_fly(174, 1400, 300, 1600)]),
    ("ring zones", "uav-1 crosses no-fly zone 'range'", [no_fly(100, 1400, 300, 1600)]),
    ("ring zones", "uav-1 enters no-fly zone 'range'", [no_fly(-400, 1100, 400, 1900)]),
    ("ring zones", "uav-2 leaves the operating area", [area(-500, -500, 500, 2000)]),
    ("ring zones", "24.0 m from the edge of the operating area", [area(-500, -500, 1174, 2000)]),
    ("ring separation", "uav-1 and uav-2 pass 49.0 m", [ring_at(349, 1500), put("uavs.1.altitude_m", 94)]),
    ("range", "uav-2 circles out to 1,953 m", [put("limits.max_range_m", 1952)]),
    ("airspeed", "uav-1 is told 16 m/s", [put("uavs.0.sortie.equivalent_airspeed_mps", 16)]),
    ("airspeed", "uav-1 is told 15.19 m/s", [put("uavs.0.sortie.equivalent_airspeed_mps", 15.19)]),
    ("airspeed", "uav-1 is told 15.17 m/s", [put("uavs.0.sortie.equivalent_airspeed_mps", 15.17)]),
    ("airspeed", "flies 15.5 to 22 m/s", [put("aircraft.min_airspeed_mps", 15.5)]),
    ("airspeed", "flies 12 to 15 m/s", [put("aircraft.max_airspeed_mps", 15)]),
    ("airspeed", "cannot circle", [put("limits.wind_mps", 16)]),
    ("route", "10.0 m off that ring", [fly("outbound", (0, 700, 80), (0, 1340, 80))]),
    ("route", "joins its ring at 70 m", [fly("outbound", (0, 700, 80), (0, 1350, 70))]),
    ("route", "inside that ring", [fly("inbound", (0, 1400, 80), (0, 0, 80))]),
    ("route", "100.0 m from home", [fly("inbound", (0, 100, 80))]),
    ("route", "from the approach circle", [add_approach, fly("inbound", (0, 0, 80))]),
    ("route", "has no length", [fly("inbound", (0, 700, 80), (0, 700, 80), (0, 0, 80))]),
    ("leg gradient", "uav-1 climbs at 4.00 m/s", [fly("outbound", (0, 500, 80), (0, 1350, 80))]),
    ("leg gradient", "uav-1 descends at 4.00 m/s", [fly("inbound", (0, 100, 80), (0, 0, 60))]),
    ("leg floor", "leg to step 4 of uav-1 is 59.0 m", [fly("inbound", (0, 700, 59), (0, 0, 80))]),
    ("leg floor", "uav-1 is 59.0 m", [hill((-70, 1000, 21))]),
    ("leg floor", "leg to step 4 of uav-1 is 59.0 m", [hill((200, 1400, 21))]),  # beside the tangent only
    ("leg floor", "19.0 m above the ground (the climb-out's floor", [put("airfield.takeoff.altitude_m", 19)]),
    ("leg floor", "floor there is 31.7 m", [fly("outbound", (0, 500, 31), (0, 900, 80), (0, 1350, 80))]),
    ("leg floor", "uav-1 is 59.0 m", [fly("outbound", (0, 700, 65), (0, 1000, 59), (0, 1350, 80))]),
    ("leg floor", "sharp corner at step 0 of uav-1 is 19.0 m", [hairpin, hill((-120, 300, 21))]),
    ("leg ceiling", "uav-1 is 121.0 m", [fly("inbound", (0, 700, 121), (0, 0, 80))]),
    ("leg ceiling", "uav-2 is 130.0 m", [hill((500, 700, -30))]),
    ("leg ceiling", "uav-2 passes within 15 m of unknown ground", [hill((500, 720, NAN))]),
    ("leg zones", "uav-2 passes 83.0 m", [no_fly(400, 500, 600, 617)]),
    ("leg zones", "the sharp corner at step 0 of uav-1", [hairpin, no_fly(-200, 100, -120, 400)]),
    ("leg zones", "uav-2 crosses no-fly zone", [no_fly(400, 500, 600, 900)]),
    ("leg zones", "the hold round home passes 20.0 m", [no_fly(-50, -200, 50, -100)]),
    (
        "leg zones",
        "the middle of the approach circle of uav-1 passes 100.0 m",
        [add_approach, no_fly(0, -900, 160, -800)],
    ),
    ("leg zones", "the glide of uav-1", [add_approach, no_fly(-200, -450, -80, -400)]),
    ("leg zones", "edge of the operating area", [area(-300, -300, 300, 2000), area(-300, 1000, 1500, 2000)]),
    ("takeoff", "the ground under the takeoff", [hill((0, 150, 13))]),
    ("takeoff", "unknown ground", [hill((0, 150, NAN))]),
    ("takeoff", "states 90°", [put("airfield.takeoff_heading_deg", 90)]),
    ("takeoff", "not above home", [put("airfield.takeoff.altitude_m", 0)]),
    ("landing", "uav-1 flies the hold round home 59.0 m", [hill((0, -90, 21))]),
    ("landing", "unknown ground", [hill((0, -90, NAN))]),
    ("landing", "radius of 58 m", [put("airfield.hold_radius_m", 58)]),
    (
        "landing",
        "approach circle has a radius of 78 m",
        [add_approach, put("airfield.approach.radius_m", 78), put("limits.max_bank_deg", 27.2)],
    ),
    ("landing", "the approach circle 19.0 m", [add_approach, hill((80, -790, 21))]),
    ("landing", "descends at 5.06°", [add_approach, put("airfield.approach.altitude_m", 62)]),
    ("landing", "the ground under the final glide", [add_approach, hill((0, -350, 13))]),
    ("landing", "states 180°", [add_approach, put("airfield.approach.heading_deg", 180)]),
    ("landing", "home lies inside", [add_approach, put("airfield.approach.radius_m", 800)]),
    ("endurance", "uav-2 flies for up to", [put("uavs.1.sortie.laps", 44)]),
    ("endurance", "no headway", [put("limits.wind_mps", 14.5)]),
    ("timetable", "launch_order", [put("uavs.0.sortie.launch_s", 300)]),
    ("timetable", "must count 1 to 2", [put("uavs.1.sortie.launch_order", 1)]),
    (
        "timetable",
        "recovery_order",
        [put("uavs.0.sortie.recovery_order", 2), put("uavs.1.sortie.recovery_order", 1)],
    ),
    ("timetable", "the plan states 800 to", [put("uavs.0.sortie.return_earliest_s", 800)]),
    ("timetable", "to 900 s", [put("uavs.0.sortie.return_latest_s", 900)]),
    ("timetable", "landing_s 10", [put("airfield.landing_s", 10)]),
    ("timetable", "too few for the rota of 11", [put("rota_laps", 11)]),
    (
        "separation on the way",
        "of uav-1 and the leg to step 1 of uav-2",
        [put("uavs.1.sortie.launch_s", 10)],
    ),
    ("separation on the way", "uav-1 landing", [put("uavs.1.sortie.laps", 10)]),
    (
        "separation on the way",
        "the ring at step 3 of uav-1 and the leg to step",
        [fly("outbound", (300, 700, 90), (180, 1500, 90), (850, 1500, 100), uav=1)],
    ),
    ("sensors", "says 4 are served", [put("summary.served", 4)]),
    ("sensors", "'far' has no slot and no reason", [put("devices.3.unserved_reason", " ")]),
    ("sensors", "'a' has a slot and also a reason", [put("devices.0.unserved_reason", "out of range")]),
    ("sensors", "has lap 1, outside 0 to 0", [put("slots.0.lap", 1)]),
    ("sensors", "has lap -1", [put("slots.0.lap", -1)]),
    ("sensors", "its slots give 2", [put("rota_laps", 2)]),
    ("sensors", "and it has no slot", [put("devices.3.longest_wait_laps", 1)]),
    ("sensors", "the summary states a longest wait of 0", [put("summary.fairness", _STILL_FAIR)]),
    ("sensors", "no slots", [put("slots", [])]),
    ("ground heights", "'a' has height_m 5", [put("devices.0.height_m", 5)]),
    ("ground heights", "'a' stands at 1005.0 m", [hill(), put("devices.0.height_m", 5)]),
    ("ground heights", "'a' is on unknown ground", [hill(), put("devices.0.height_m", None)]),
    (
        "ground heights",
        "home stands at 1010.0 m",
        [hill(), put("home.elevation_m", 1010), put("devices", []), put("slots", [])],
    ),
    ("aircraft figures", "uav-1 states lap_s 58.9", [put("uavs.0.lap_s", 58.9)]),  # still air
    ("aircraft figures", "uav-1 states bank_deg 9.9", [put("uavs.0.bank_deg", 9.9)]),
    ("aircraft figures", "uav-1 states load 0.1,", [put("uavs.0.load", 0.1)]),
    ("energy", "savings_mj 6.010", [put("summary.savings_mj", 6.01)]),
    ("energy", "transmit_mj 5.990", [put("summary.transmit_mj", 5.99)]),
    ("energy", "bound_mj 5.990", [put("summary.bound_mj", 5.99)]),
]

# Every check applies to the plan that these give, and it passes them all.
EVERYTHING = [hill(), put("radio.wake_s", 0.1), add_approach, no_fly(300, 900, 700, 1200), _WIDE_AREA]

# These only warn of a version 1 plan. test_flights_of_steps.py spoils a later plan for them.
NEWER_CHECKS = {"room to turn", "ring joins", "altitude lag", "returns"}

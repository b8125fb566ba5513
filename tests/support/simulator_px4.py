"""PX4's SIH simulator, with its plane. docs/autopilots.md says what its build must have."""

import math
import os
import subprocess
from pathlib import Path

from support.simulator_pilot import SAMPLE_S, Pilot, suited, wind_mps

GROUND_SPEEDUP = 2  # until the motor runs, since the mission protocol's timeouts are on the simulator's clock
# SIH's stock plane is too heavy and has too much drag to fly a mission.
AIRFRAME = {"SIH_KDV": 0, "SIH_MASS": 0.6, "FW_THR_TRIM": 0.56, "IMU_INTEG_RATE": 200}
NO_PILOT = {"COM_RC_IN_MODE": 4, "NAV_DLL_ACT": 0}
DEFAULTS = {"COM_RCL_EXCEPT": 0, "COM_FAIL_ACT_T": 5, "NAV_LOITER_RAD": 80, "FW_GND_SPD_MIN": 5}
SENSORS = {"CAL_ACC0_ID": 1310988, "CAL_GYRO0_ID": 1310988, "CAL_MAG0_ID": 197388, "CAL_MAG0_PRIO": 50}
SENSORS |= {"SENS_BOARD_X_OFF": "0.000001", "SENS_DPRES_OFF": 0.001, "BAT1_N_CELLS": 4, "EKF2_REQ_GPS_H": 0.5}
SENSORS |= {"SYS_AUTOSTART": 10041, "COM_CPU_MAX": -1, "COM_RAM_MAX": -1}
WORLD = "simulator_sih sensor_baro_sim sensor_gps_sim sensor_mag_sim battery_simulator system_power_simulator"
CONTROL = "control_allocator fw_rate_control fw_att_control fw_mode_manager airspeed_selector navigator"
STREAMS = {"HIL_STATE_QUATERNION": 1 / SAMPLE_S, "SYS_STATUS": 1, "HOME_POSITION": 1}
LOGGED_STREAMS = {"GLOBAL_POSITION_INT": 1 / SAMPLE_S, "SYSTEM_TIME": 0.1}


class Px4(Pilot):
    LINK, SECOND_LINK = "udpin:127.0.0.1:14540", "udpin:127.0.0.1:14550"
    MISSION_MODE, RETURN_MODE = (1, 4, 4), (1, 4, 5)
    TRUE_STATE = "HIL_STATE_QUATERNION"

    def __init__(self, build, mission, orders):
        Path("parameters.bson").unlink(missing_ok=True)
        Path("rcS").write_text(_startup(mission, orders))
        os.environ["PATH"] = os.pathsep.join([f"{build}/bin", os.environ["PATH"]])
        env = {"PX4_SIM_SPEED_FACTOR": GROUND_SPEEDUP, "SIH_FLIGHT_SPEED_FACTOR": orders.speedup}
        env["SIH_HEADING_DEG"] = mission.flight.airfield.takeoff_heading_deg
        # Its threads keep in step only on one core.
        one_core = ["taskset", "-c", str(max(os.sched_getaffinity(0))), "chrt", "--batch", "0"]
        command = [*one_core, f"{build}/bin/px4", "-d", "-s", "rcS", "-w", str(Path.cwd()), f"{build}/etc"]
        super().__init__(command, orders, os.environ | {name: str(value) for name, value in env.items()})

    def get_ready_for_upload(self):
        self.connect()
        self.wait("HOME_POSITION", "find its position")
        subprocess.run(["px4-fw_lat_lon_control", "start"], check=True)  # any earlier, and it dives

    def clock_s(self, message):
        return message.time_usec / 1e6 if message.get_type() == self.TRUE_STATE else None

    def true_state(self, state):
        w, x, y, z = state.attitude_quaternion
        bank_rad = math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
        return (
            state.lon / 1e7,
            state.lat / 1e7,
            state.alt / 1e3,
            bank_rad,
            math.hypot(state.vx, state.vy) / 100,
        )


def _startup(mission, orders):
    """In place of the stock script, which starts five busy links and modules that a plane does not need."""
    flight, home = mission.flight, mission.flight.plan.home
    wind_rad, speed_mps = math.radians(orders.wind_from_deg), wind_mps(mission, orders)
    world = {"SIH_LOC_LAT0": home.lat, "SIH_LOC_LON0": home.lon, "SIH_LOC_H0": home.elevation_m or 0}
    world |= {"SIH_WIND_N": speed_mps * math.cos(wind_rad), "SIH_WIND_E": speed_mps * math.sin(wind_rad)}
    airframe = suited(mission, DEFAULTS | {"FW_AIRSPD_TRIM": flight.equivalent_airspeed_mps})
    values = AIRFRAME | NO_PILOT | world | airframe | orders.parameters
    streams = [(14580, STREAMS | (LOGGED_STREAMS if orders.keep_log else {}))]
    streams.append((18570, LOGGED_STREAMS if orders.listener else {}))
    lines = [
        ". px4-alias.sh",
        "param select parameters.bson",
        *(f"param set {name} {value}" for name, value in SENSORS.items()),
        ". ${R}etc/init.d-posix/airframes/10041_sihsim_airplane",
        *(f"param set {name} {round(value, 7)}" for name, value in values.items()),
        "dataman start -r",
        *(f"px4-{module} --instance 0 start" for module in f"{WORLD} sensors commander ekf2".split()),
        "pwm_out_sim start -m sim",
        *(f"px4-{module} --instance 0 start" for module in CONTROL.split()),
        "land_detector start fixedwing",
        "mavlink start -u 14580 -o 14540 -r 4000000 -m custom",
        "mavlink start -u 18570 -o 14550 -r 4000000 -m custom",
        *(
            f"mavlink stream -u {port} -s {name} -r {hz}"
            for port, rates in streams
            for name, hz in rates.items()
        ),
        "mavlink boot_complete",
    ]
    return "\n".join(lines) + "\n"

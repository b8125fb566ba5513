"""ArduPlane's own simulator, with its stock plane."""

import time
from pathlib import Path

from support.simulator_pilot import SAMPLE_S, SET_INTERVAL, Pilot, suited, wind_mps

# The firmware's defaults, where the simulator's differ or where a mission may ask for others.
AIRFRAME = {"ROLL_LIMIT_DEG": 45, "TECS_CLMB_MAX": 5, "TECS_SINK_MAX": 5, "FENCE_TYPE": 4, "FENCE_ACTION": 1}


class ArduPlane(Pilot):
    LINK, SECOND_LINK = "tcp:127.0.0.1:5760", "tcp:127.0.0.1:5762"
    MISSION_MODE, RETURN_MODE = (1, 10), (1, 11)
    TRUE_STATE = "SIM_STATE"

    def __init__(self, program, mission, orders):
        flight, home = mission.flight, mission.flight.plan.home
        world = {"SIM_WIND_SPD": wind_mps(mission, orders), "SIM_WIND_DIR": orders.wind_from_deg}
        world |= {"SIM_WIND_T_ALT": 15}  # the wind is whole from this height, and moves nothing on the ground
        world |= {"SIM_TERRAIN": 0, "TERRAIN_ENABLE": 0, "LOG_BACKEND_TYPE": int(orders.keep_log)}
        airframe = suited(mission, AIRFRAME | {"AIRSPEED_CRUISE": flight.equivalent_airspeed_mps})
        values = world | airframe | orders.parameters
        Path("start.param").write_text("".join(f"{name} {value}\n" for name, value in values.items()))
        start = f"{home.lat},{home.lon},{home.elevation_m or 0},{flight.airfield.takeoff_heading_deg}"
        defaults = "@ROMFS/models/plane.parm,start.param"
        super().__init__(
            [program, "--wipe", "--model", "plane", "--home", start, "--defaults", defaults], orders
        )

    def get_ready_for_upload(self):
        time.sleep(0.5)
        self.connect()
        # Position, true position, the mission's item, whether it may arm, and the time of day.
        for message, every_s in ((33, SAMPLE_S), (108, SAMPLE_S), (42, SAMPLE_S), (1, 1), (2, 10)):
            self.command(SET_INTERVAL, message, every_s * 1e6)
        self._speed_up(100)
        self.wait("GLOBAL_POSITION_INT", "settle", lambda _: self.time_s > 45)
        self._speed_up(1)  # the mission protocol's timeouts run on the simulator's clock

    def arm(self):
        self._speed_up(min(self.orders.speedup, 100))  # any faster, and an order would come too late
        super().arm()

    def _speed_up(self, factor):
        self.link.param_set_send("SIM_SPEEDUP", factor)
        self.wait("PARAM_VALUE", "change speed", lambda message: message.param_id == "SIM_SPEEDUP")

    def clock_s(self, message):
        return message.time_boot_ms / 1e3 if message.get_type() == "GLOBAL_POSITION_INT" else None

    def true_state(self, state):
        return (
            state.lon_int / 1e7,
            state.lat_int / 1e7,
            state.alt,
            state.roll,
            abs(complex(state.vn, state.ve)),
        )

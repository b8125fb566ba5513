"""Named starting values. docs/settings.md and docs/radios.md say which are sourced and which are assumed."""

from collections.abc import Mapping
from typing import Any

Values = dict[str, Any]


def _mw(dbm: float) -> float:
    return float(10 ** (dbm / 10))


def _xbee(max_dbm: float, min_dbm: float, step_db: float) -> Values:
    return {
        "frequency_hz": 2.44e9,
        "sensitivity_dbm": -96.0,
        "max_power_mw": _mw(max_dbm),
        "min_power_mw": _mw(min_dbm),
        "power_step_db": step_db,
        "rate": 4375.0,  # Digi measured 35 kbit/s of payload between two ZigBee routers
        "guard_s": 0.05,
        "channels": list(range(11, 27)),
        "default_demand": 1000.0,
    }


_LORA_SENSITIVITY_DBM = {7: -123.0, 8: -126.0, 9: -129.0, 10: -132.0, 11: -134.5, 12: -137.0}
# LoRaWAN's largest payload, by spreading factor.
_LORA_FRAME_BYTES = {
    "lora-eu868": {7: 222, 8: 222, 9: 115, 10: 51, 11: 51, 12: 51},
    "lora-us915": {7: 242, 8: 125, 9: 53, 10: 11},
}
_CALL_BYTES = 4  # a power and an amount
# 84 bytes of payload fill a frame of 133 on the air.
_XBEE_FRAMES = {"frame_bytes": 84, "overhead_bytes": 49, "call_bytes": _CALL_BYTES}


def _lora_frames(region: str) -> dict[str, Values]:
    return {
        region if factor == 7 else f"{region}-sf{factor}": {
            "frame_bytes": frame_bytes,
            "overhead_bytes": 13,
            "call_bytes": _CALL_BYTES,
            "spreading_factor": factor,
        }
        for factor, frame_bytes in _LORA_FRAME_BYTES[region].items()
    }


FRAMES: dict[str, Values] = {
    "xbee3": _XBEE_FRAMES,
    "xbee24": _XBEE_FRAMES,
    **_lora_frames("lora-eu868"),
    **_lora_frames("lora-us915"),
}


def frames_under(name: str, own: Mapping[str, Any]) -> Values:
    """What a radio preset says of frames. A user's own rate is exact, so the preset then adds none."""
    if "rate" in own:
        return {}
    frames = FRAMES.get(name, {})
    is_lora = "spreading_factor" in {**frames, **own}
    return frames | {"rate": None} if is_lora else frames  # LoRa's rate follows from its frames


def _lora(region: str, max_dbm: float, **rules: Any) -> dict[str, Values]:
    return {
        name: {
            "sensitivity_dbm": _LORA_SENSITIVITY_DBM[frames["spreading_factor"]],
            "max_power_mw": _mw(max_dbm),
            "min_power_mw": _mw(2.0),
            "power_step_db": 2.0,
            "guard_s": 0.1,
            "default_demand": 50.0,
            **rules,
        }
        for name, frames in _lora_frames(region).items()
    }


RADIOS: dict[str, Values] = {
    "xbee3": _xbee(8, -1, 3),
    "xbee24": _xbee(3, -3, 2),
    **_lora("lora-eu868", 16, frequency_hz=868e6, duty_cycle=0.01, channels=list(range(8))),
    **_lora("lora-us915", 20, frequency_hz=915e6, max_dwell_s=0.4, channels=list(range(64))),
    "paper": {
        "frequency_hz": 2e9,
        "sensitivity_dbm": -72.0,
        "margin_db": 0.0,
        "max_power_mw": 50.0,
        "min_power_mw": 0.0,
        "power_step_db": 0.0,
        "rate": 500 / 34,
        "guard_s": 0.0,
        "default_demand": 5.0,
    },
}

ENVIRONMENTS: dict[str, Values] = {
    name: dict(zip(("los_a", "los_b", "excess_los_db", "excess_nlos_db"), values, strict=True))
    for name, values in {
        "suburban": (4.88, 0.43, 0.1, 21.0),
        "urban": (9.61, 0.16, 1.0, 20.0),
        "dense-urban": (12.08, 0.11, 1.6, 23.0),
        "high-rise": (27.23, 0.08, 2.3, 34.0),
        "paper": (11.95, 0.14, 3.0, 23.0),
    }.items()
}

AIRCRAFT: dict[str, Values] = {
    name: dict(
        zip(("cruise_mps", "min_airspeed_mps", "max_airspeed_mps", "endurance_s"), values, strict=True)
    )
    for name, values in {
        "skywalker-x8": (16.0, 12.0, 22.0, 3600.0),
        "parrot-disco": (14.0, 12.0, 20.0, 2700.0),
        "px4-default": (15.0, 10.0, 20.0, 3600.0),
    }.items()
}

PAPER_LAP_S = 34.0
PAPER: Values = {
    "objective": "energy",
    "radio": {"preset": "paper"},
    "environment": {"preset": "paper"},
    "limits": {
        "min_radius_m": 50.0,
        "max_radius_m": 300.0,
        "min_height_m": 100.0,
        "max_height_m": 300.0,
        "max_bank_deg": 89.0,
        "horizontal_separation_m": 0.0,
        "vertical_separation_m": 0.0,
        "tracking_error_m": 0.0,
        "zone_margin_m": 0.0,
    },
}

BY_SECTION = {"radio": RADIOS, "environment": ENVIRONMENTS, "aircraft": AIRCRAFT}
DEFAULTS = {"radio": "xbee3", "environment": "suburban", "aircraft": "skywalker-x8"}

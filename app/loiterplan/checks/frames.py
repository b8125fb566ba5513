"""Time on the air, frame by frame, written apart from the planner's."""

import numpy as np

from loiterplan_core.arrays import Bools, Floats
from loiterplan_io.plan.document import PlanDocument, Radio

_LORA = {"overhead_bytes": 13, "call_bytes": 4}
_XBEE = {"rate": 4375.0, "frame_bytes": 84, "overhead_bytes": 49, "call_bytes": 4}
# What version 1 took each spreading factor's rate to be, and its largest payloads in Europe and in the US.
_VERSION_1_LORA = {
    410.25: (7, 222, 242),
    234.38: (8, 222, 125),
    132.0: (9, 115, 53),
    73.5: (10, 51, 11),
    33.0: (11, 51, 11),
    18.75: (12, 51, 11),
}


def _is_framed(radio: Radio, rate: Floats) -> Bools:
    """An aircraft with a rate of its own is taken at its word."""
    return np.asarray((radio.frame_bytes is not None) & ((radio.rate is None) | (rate == radio.rate)))


def _frame_s(radio: Radio, rate: Floats, payload: Floats | float) -> Floats:
    size, largest = payload + radio.overhead_bytes, radio.frame_bytes or 1
    if radio.spreading_factor is None:
        return np.asarray(size * largest / (largest + radio.overhead_bytes) / rate)
    factor = radio.spreading_factor
    symbols_s = radio.bandwidth_hz / 2**factor
    slow = symbols_s <= 62.5  # low data rate optimisation
    coded = np.ceil((8 * size - 4 * factor + 28 + 16) / (4 * factor - 8 * slow))
    return np.asarray(np.maximum((12.25 + 8 + np.maximum(5 * coded, 0)) / symbols_s, payload / rate))


def uploads_s(radio: Radio, rate: Floats, amount: Floats) -> Floats:
    largest, whole = radio.frame_bytes or 1, np.ceil(amount - 1e-9)
    rest = whole % largest
    framed_s = whole // largest * _frame_s(radio, rate, largest) + (rest > 0) * _frame_s(radio, rate, rest)
    return np.where(_is_framed(radio, rate), framed_s, amount / rate)


def calls_s(radio: Radio, rate: Floats) -> Floats:
    return np.where(_is_framed(radio, rate), _frame_s(radio, rate, radio.call_bytes), 0.0)


def longest_frames_s(radio: Radio, rate: Floats, amount: Floats) -> Floats:
    """Of a slot's call and its upload. With no frames, the upload is all one."""
    first_s = uploads_s(radio, rate, np.minimum(amount, radio.frame_bytes or 1))
    return np.where(_is_framed(radio, rate), np.maximum(first_s, calls_s(radio, rate)), amount / rate)


def with_todays_frames(plan: PlanDocument) -> PlanDocument | None:
    """A version 1 plan with the true airtime of its preset. None if its rates are all the user's own."""
    name, rates = plan.radio.name, {uav.rate for uav in plan.uavs}
    if name.startswith("xbee") and 10_000 in rates:
        stated, frames = 10_000.0, _XBEE
    elif name.startswith("lora") and (known := rates & _VERSION_1_LORA.keys()):
        stated = max(known)
        factor, europe, america = _VERSION_1_LORA[stated]
        frame_bytes = america if "us915" in name else europe
        # The formula alone then sets the airtime.
        frames = _LORA | {"rate": 1e9, "frame_bytes": frame_bytes, "spreading_factor": factor}
    else:
        return None
    uavs = [
        uav.model_copy(update={"rate": frames["rate"]}) if uav.rate == stated else uav for uav in plan.uavs
    ]
    return plan.model_copy(update={"radio": plan.radio.model_copy(update=frames), "uavs": uavs})

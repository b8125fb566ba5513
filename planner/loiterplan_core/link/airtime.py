"""How long a slot takes, and what the radio's rules allow. Both missions plan with these.

A slot is the gateway's call, the sensor's upload, and a guard. Amounts and times may be arrays. `rate` is the
aircraft's. Its frames are the radio's, unless it has a rate of its own, which is taken as exact.

A sensor that must boot is woken at the start of a slot, and can be called `wake_s` later. Under `monitor` it
is woken in every slot. Under `collect` it is woken in its first slot of a flight, and then stays awake. That
slot may be long enough for the boot (`waking=True`), or may carry nothing and come `wake_s` before the next.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from loiterplan_core.arrays import Floats
from loiterplan_core.link.frames import Frames
from loiterplan_core.link.radio import Radio

HOUR_S = 3600.0  # over which a duty cycle is counted


def _frames_at(radio: Radio, rate: float) -> Frames | None:
    return radio.frames if radio.frames is not None and radio.frames.rate == rate else None


def upload_s(radio: Radio, rate: float, amount: ArrayLike) -> Floats:
    """The sensor's time on the air. It is never less than amount / rate, by which savings are counted."""
    frames = _frames_at(radio, rate)
    return np.asarray(amount, dtype=float) / rate if frames is None else frames.upload_s(amount)


def calls_s(radio: Radio, rate: float, waking: bool = True) -> float:
    """The gateway's time on the air in one slot: its call, and before that any call to wake."""
    frames = _frames_at(radio, rate)
    return 0.0 if frames is None else frames.call_s * (2 if waking and radio.wake_s else 1)


def fixed_s(radio: Radio, rate: float, waking: bool = True) -> float:
    """The part of a slot that carries nothing, before slack."""
    return radio.guard_s + calls_s(radio, rate, waking) + radio.wake_s * waking


def slot_s(radio: Radio, rate: float, amount: ArrayLike, waking: bool = True) -> Floats:
    """The time that a slot needs, slack included. Its length is this at the fastest ground speed."""
    return (upload_s(radio, rate, amount) + fixed_s(radio, rate, waking)) * (1 + radio.slack_share)


def carried(radio: Radio, rate: float, time_s: ArrayLike, waking: bool = True) -> Floats:
    """The most that a slot of this time carries, within the dwell time. The inverse of `slot_s`."""
    sending_s = np.asarray(time_s, dtype=float) / (1 + radio.slack_share) - fixed_s(radio, rate, waking)
    return np.minimum(_sent_in(radio, rate, sending_s), most_by_dwell(radio, rate))


def _sent_in(radio: Radio, rate: float, time_s: ArrayLike) -> Floats:
    frames = _frames_at(radio, rate)
    return np.maximum(time_s, 0) * rate if frames is None else frames.carried(time_s)


def most_by_dwell(radio: Radio, rate: float) -> float:
    """The largest amount for one slot. Dwell limits a frame, and with no frames an upload is all one."""
    frames, dwell_s = _frames_at(radio, rate), radio.max_dwell_s
    if dwell_s is None:
        return math.inf
    if frames is None:
        return dwell_s * rate
    if frames.call_s > dwell_s:
        return -math.inf  # not even an empty slot can be called
    return math.inf if frames.frame_s(frames.frame_bytes) <= dwell_s else float(frames.carried(dwell_s))


def duty_s(radio: Radio) -> float:
    """The most time on the air in any hour: of each sensor's `upload_s`, and of each gateway's `calls_s`."""
    return radio.duty_cycle * HOUR_S if radio.duty_cycle < 1 else math.inf


def most_by_duty(radio: Radio, rate: float, slots: float = 1) -> float:
    """The largest amount for each of a sensor's `slots` in one hour."""
    return math.inf if radio.duty_cycle == 1 else float(_sent_in(radio, rate, duty_s(radio) / slots))


def most_slots_by_duty(radio: Radio, rate: float, waking: bool = True) -> float:
    """The most slots that one gateway can call in an hour."""
    each_s = calls_s(radio, rate, waking)
    return duty_s(radio) // each_s if each_s and radio.duty_cycle < 1 else math.inf

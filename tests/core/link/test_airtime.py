import math

import numpy as np
import pytest

from loiterplan.settings import presets
from loiterplan.settings.layers import load_settings
from loiterplan_core.errors import InputError
from loiterplan_core.link import airtime


def link(**radio):
    settings = load_settings({"radio": radio})
    return settings.link(), settings.radio.rate


@pytest.mark.parametrize(
    ("suffix", "published_ms"),
    [("", (62, 118)), ("-sf9", (206, 390)), ("-sf10", (371, 698)), ("-sf12", (1483, 2793))],
)
def test_lora_uploads_of_10_and_50_bytes_take_their_published_times(suffix, published_ms):
    upload_s = airtime.upload_s(*link(preset="lora-eu868" + suffix), [10, 50])
    assert 1000 * upload_s == pytest.approx(published_ms, abs=0.51)


def test_a_long_upload_goes_in_frames_that_each_fit_the_dwell_time():
    radio, rate = link(preset="lora-us915-sf10")
    # Four frames of 11 bytes, and one of 6.
    assert airtime.upload_s(radio, rate, 50) == pytest.approx(4 * 0.370688 + 0.329728)
    assert airtime.most_by_dwell(radio, rate) == math.inf
    assert airtime.most_by_dwell(*link(preset="lora-us915-sf10", frame_bytes=51)) == 11


@pytest.mark.parametrize("name", presets.FRAMES)
@pytest.mark.parametrize("waking", [False, True])
def test_a_slot_carries_the_most_that_fits_and_never_beats_the_rate(name, waking):
    radio, rate = link(preset=name, wake_s=2)
    amount = np.arange(0, 700)
    slot_s = airtime.slot_s(radio, rate, amount, waking)
    assert np.all(slot_s >= amount / rate + radio.guard_s + 2 * waking)
    most = airtime.carried(radio, rate, slot_s, waking)
    assert np.all(most >= amount)
    assert airtime.slot_s(radio, rate, most, waking) == pytest.approx(slot_s)
    assert np.all(airtime.slot_s(radio, rate, most + 1, waking) > slot_s)


@pytest.mark.parametrize("name", ["xbee3", "lora-eu868"])
def test_a_rate_of_the_users_own_is_exact(name):
    for radio, rate in (link(preset=name, rate=10_000), (link(preset=name)[0], 10_000)):
        assert airtime.upload_s(radio, rate, [0, 1, 1234]).tolist() == [0, 0.0001, 0.1234]
        assert airtime.fixed_s(radio, rate) == radio.guard_s


def test_an_overhead_needs_a_frame():
    with pytest.raises(InputError, match="give frame_bytes too"):
        link(rate=5000, overhead_bytes=20)


def test_the_duty_cycle_gives_a_sensor_and_a_gateway_36_seconds_an_hour():
    radio, rate = link(preset="lora-eu868-sf12")
    assert airtime.most_by_duty(radio, rate, slots=12) == 51  # 2.79 s a frame, where 3 s are allowed
    assert airtime.most_slots_by_duty(radio, rate) == 27  # 1.319 s a call

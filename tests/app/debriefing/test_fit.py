import csv

import numpy as np
import pytest

from loiterplan.debriefing.fit import HEADROOMS, Frames, Tries, fit_link, own_losses_db
from loiterplan_core.link.radio import Radio

SENSITIVITY_DBM = -96


def made_up(bias_db, spread_db, seed, sensors=40, each=6, dead=0, own_db=0.0):
    """Each sensor has 10 to 16 dB in hand. The first `dead` send nothing; the last has `own_db`."""
    random = np.random.default_rng(seed)
    planned_dbm = SENSITIVITY_DBM + random.uniform(10, 16, sensors)
    sensor = np.repeat(np.arange(sensors), each)
    lost_db = random.normal(bias_db, spread_db, len(sensor)) + own_db * (sensor == sensors - 1)
    measured_dbm = planned_dbm[sensor] - lost_db
    heard = (measured_dbm >= SENSITIVITY_DBM) & (sensor >= dead)
    shares = np.bincount(sensor, heard) / each
    tries = Tries(np.arange(sensors), np.tile(planned_dbm, (HEADROOMS, 1)).T, np.full(sensors, each), shares)
    return Frames(sensor, planned_dbm[sensor], measured_dbm.round()).take(heard), tries


@pytest.mark.parametrize(("bias_db", "spread_db"), [(-4, 2), (0, 5), (7, 3), (12, 0), (12, 5), (17, 4)])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_hidden_bias_is_recovered_though_weak_frames_are_lost(bias_db, spread_db, seed):
    fit = fit_link(*made_up(bias_db, spread_db, seed), SENSITIVITY_DBM)
    assert fit.bias_db == pytest.approx(bias_db, abs=1.5)
    assert fit.spread_db == pytest.approx(spread_db, abs=1.2)


def test_the_mean_of_what_was_heard_would_flatter():
    frames, _ = made_up(17, 4, seed=0)
    assert frames.shortfall_db.mean() < 13


def test_dead_sensors_and_a_wild_reading_are_not_taken_for_a_weak_link():
    frames, tries = made_up(3, 3, seed=0, dead=15)
    frames.measured_dbm[0] = -8
    fit = fit_link(frames, tries, SENSITIVITY_DBM)
    assert (fit.bias_db, fit.lost_share, fit.wild) == (
        pytest.approx(3, abs=1),
        pytest.approx(0.37, abs=0.05),
        1,
    )


def test_only_a_sensor_that_is_clearly_worse_gets_a_loss_of_its_own():
    frames, tries = made_up(1, 2, seed=0, own_db=9)
    fit = fit_link(frames, tries, SENSITIVITY_DBM)
    assert own_losses_db(frames, tries, fit) == {39: pytest.approx(9, abs=2)}


@pytest.mark.parametrize("split", ["alternate", "time", "transmitter"])
def test_half_of_the_balloons_frames_calibrate_the_other_half(shared, split):
    with (shared / "logs" / "balloons-868.csv").open() as stream:
        rows = sorted(csv.DictReader(stream), key=lambda row: float(row["time_unix"]))
    across_m, up_m, power_dbm, rssi_dbm = (
        np.array([float(row[key]) for row in rows])
        for key in ("across_m", "up_m", "tx_power_dbm", "rssi_dbm")
    )
    suburban = Radio(frequency_hz=868e6, los_a=4.88, los_b=0.43, excess_los_db=0.1, excess_nlos_db=21)
    sensor = np.unique([row["dev_addr"] for row in rows], return_inverse=True)[1]
    frames = Frames(sensor, power_dbm - suburban.path_loss_db(across_m, up_m), rssi_dbm)
    frames = frames.take(np.degrees(np.arctan2(up_m, across_m)) >= 15)
    order = np.arange(len(frames.sensor))
    first = {
        "alternate": order % 2 == 0,
        "time": order < len(order) / 2,
        "transmitter": frames.sensor % 2 == 0,
    }
    for half in (first[split], ~first[split]):
        fit = fit_link(frames.take(half), Tries(), sensitivity_dbm=-137)
        covered = np.mean(frames.take(~half).shortfall_db <= fit.bias_db + fit.margin_db)
        print(f"{split}: bias {fit.bias_db:.1f}, margin {fit.margin_db:.1f}, covers {covered:.1%}")
        assert covered >= 0.9

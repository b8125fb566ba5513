"""From what was heard to the losses and the margin for the next plan."""

import math
from dataclasses import dataclass, field

import numpy as np

from loiterplan.debriefing.fit import LEAST_SAMPLES, LinkFit, fit_link, own_losses_db
from loiterplan.debriefing.flown import Flown
from loiterplan.debriefing.hearing import Hearing
from loiterplan.debriefing.site import Site
from loiterplan_io.plan.facts import counted

LEAST_SENSORS = 3
SURE_DB = 1.5
MANY_LOST = 0.1
ROOM_DB = 1.0  # a guessed loss leaves this much, so that the next plan can still reach the sensor


@dataclass
class Calibration:
    """`extra_loss_db` replaces the plan's own, and so includes it. A sensor's own loss comes on top."""

    extra_loss_db: float
    margin_db: float
    basis: str  # a sentence that says where the two come from
    fit: LinkFit | None = None  # even of too few frames
    own_db: dict[int, float] = field(default_factory=dict)  # measured, beyond the bias and the plan's loss_db
    warnings: list[str] = field(default_factory=list)

    @property
    def link(self) -> LinkFit | None:
        return self.fit if self.fit and self.fit.is_enough else None


def calibrate(site: Site, runs: list[Flown], hearing: Hearing | None) -> Calibration:
    radio = site.radio
    if hearing is None:
        return _unchanged(site, "With no gateway log (--received), the link was not measured.")
    if not hearing.is_heard.any():
        return _from_silence(site, runs, hearing)
    fit = fit_link(hearing.frames, hearing.tries, radio.sensitivity_dbm)
    if fit is None:
        return _unchanged(site, "The link was not measured: no record has an rssi_dbm and a time in flight.")
    if fit.is_enough:
        found = _from_fit(site, fit)
        found.own_db = own_losses_db(hearing.frames, hearing.tries, fit)
    else:
        added_db = max(round(min(fit.bias_db, _spare_db(site, radio.extra_loss_db, radio.margin_db)), 1), 0)
        basis = (
            f"The data are too few to fit the link: {counted(fit.samples, 'frame')} with a signal strength, "
            f"where {LEAST_SAMPLES} are needed. "
        )
        basis += (
            f"As a first guess, they add {added_db:g} dB of loss." if added_db else "The plan's loss stands."
        )
        found = Calibration(round(radio.extra_loss_db + added_db, 2), radio.margin_db, basis, fit)
    spare_db = site.best_headroom_db() - found.extra_loss_db - found.margin_db
    if spare_db < 0:
        found.warnings.append(
            f"With this loss and margin, the link is {-spare_db:.1f} dB short from the closest ring at full "
            "power, so the next plan may serve few sensors or none. Lower min_height_m or margin_db, or "
            "raise the antennas, or use a stronger radio."
        )
    return found


def guessed_loss_db(site: Site, calibration: Calibration, sensor: int, predicted_dbm: float) -> float:
    """For a sensor that was not heard at this predicted strength: the least further loss that explains it."""
    added_db = calibration.extra_loss_db - site.radio.extra_loss_db
    wanted_db = predicted_dbm - site.radio.sensitivity_dbm - added_db
    spare_db = _spare_db(site, calibration.extra_loss_db, calibration.margin_db)
    return max(min(wanted_db, spare_db - float(site.loss_db[sensor])), 0)


def _spare_db(site: Site, extra_loss_db: float, margin_db: float) -> float:
    """The most that a guess may add."""
    return site.best_headroom_db() - extra_loss_db - margin_db - ROOM_DB


def _unchanged(site: Site, why: str) -> Calibration:
    return Calibration(
        site.radio.extra_loss_db, site.radio.margin_db, f"{why} The plan's loss and margin stand."
    )


def _from_fit(site: Site, fit: LinkFit) -> Calibration:
    way = "worse" if fit.bias_db >= 0 else "better"
    basis = (
        f"The link is {abs(fit.bias_db):.1f} ± {fit.error_db:.1f} dB {way} than the plan's model, with a "
        f"spread of {fit.spread_db:.1f} dB, from {counted(fit.samples, 'frame')} of "
        f"{counted(fit.sensors, 'sensor')}."
    )
    extra_loss_db = site.radio.extra_loss_db + fit.bias_db
    found = Calibration(round(extra_loss_db, 1) + 0.0, math.ceil(10 * fit.margin_db) / 10, basis, fit)
    warn = found.warnings.append
    if fit.sensors < LEAST_SENSORS:
        # So few say nothing of how the others differ, so they may only add caution.
        found.extra_loss_db = max(found.extra_loss_db, site.radio.extra_loss_db)
        found.margin_db = max(found.margin_db, site.radio.margin_db)
        warn("Too few sensors were measured to speak for the rest, so the fit lowers no loss and no margin.")
    elif fit.error_db > SURE_DB:
        warn("The data are too few for a sure fit of the link. The margin allows for that.")
    if fit.lost_share > MANY_LOST:
        warn(
            f"About {fit.lost_share:.0%} of what was asked for did not come though the signal was strong "
            "enough, which no margin mends. Look for dead or empty sensors, interference, or a wrong rate or "
            "sensitivity_dbm."
        )
    if fit.wild:
        warn(f"Signal strengths too far from the rest to be true, left out of the fit: {fit.wild:,}.")
    return found


def _from_silence(site: Site, runs: list[Flown], hearing: Hearing) -> Calibration:
    radio = site.radio
    predicted_dbm = np.concatenate([run.predicted_dbm for run in runs])
    if not len(predicted_dbm):
        return _unchanged(site, "No slot was flown and no sensor was heard, so the link was not measured.")
    if hearing.unknown:
        return _unchanged(
            site, "The gateway heard only devices that the plan does not know. Mend their names."
        )
    least_db = float(np.quantile(predicted_dbm, 0.9)) - radio.sensitivity_dbm
    spare_db = _spare_db(site, radio.extra_loss_db, radio.margin_db)
    added_db = max(math.floor(min(least_db, spare_db)), 0)
    basis = (
        "No sensor was heard, so the link was not measured. Either the gateway or the sensors were not "
        f"working, or the link is at least {least_db:.0f} dB worse than the plan's model; the logs cannot "
        "say which. First call one sensor from a few metres away, on the plan's channel. If that fails, mend "
        f"it and fly the same plan again. If it works, plan again with the {added_db} dB that is added here "
        "as a guess."
    )
    return Calibration(round(radio.extra_loss_db + added_db, 2), radio.margin_db, basis)

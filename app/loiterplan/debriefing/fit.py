"""The link's bias and spread, by maximum likelihood.

A frame's shortfall below the model is normal, with a mean of `bias_db`. A frame that falls short by more than
its headroom is not heard. So the frames that were heard follow a normal curve that is cut off, and the
share of each sensor's frames that came says how much of the curve is missing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit, log_ndtr, ndtr

from loiterplan_core.arrays import Bools, Floats, Ints

LEAST_SAMPLES = 10
FRAMES_PER_SENSOR = 10  # one sensor's frames share its surroundings, so together they count as no more
WILD_DB = 30.0  # a reading this far from the median is a fault in the log
LEAST_SPREAD_DB = 0.3  # radios report whole decibels
USUAL_SPREAD_DB, USUAL_SPREAD_LOG_SD = 4.0, 0.7  # a weak prior, which matters only with few frames
USUAL_LOST_SHARE = 0.01  # of frames, lost for reasons other than their strength
EVIDENCE = 3.0  # in log-likelihood, before a further figure is fitted
LEAST_OWN_LOSS_DB = 3.0
MARGIN_SPREADS = 2.33  # 99% of a normal curve
LEAST_MARGIN_DB = 6.0  # one flight does not show another day's weather
HEADROOMS = 5  # how many of them stand for the places where one sensor was called


@dataclass(frozen=True, eq=False)
class Frames:
    """Those that were heard with a signal strength."""

    sensor: Ints
    predicted_dbm: Floats
    measured_dbm: Floats

    @property
    def shortfall_db(self) -> Floats:
        return self.predicted_dbm - self.measured_dbm

    def take(self, chosen: Bools) -> "Frames":
        return Frames(self.sensor[chosen], self.predicted_dbm[chosen], self.measured_dbm[chosen])


@dataclass(frozen=True, eq=False)
class Tries:
    """A row for each sensor that was called."""

    sensor: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    predicted_dbm: Floats = field(default_factory=lambda: np.zeros((0, HEADROOMS)))  # its quantiles
    frames: Floats = field(default_factory=lambda: np.zeros(0))  # how many were asked for
    heard_share: Floats = field(default_factory=lambda: np.zeros(0))

    def take(self, chosen: Bools) -> "Tries":
        return Tries(*(column[chosen] for column in vars(self).values()))


@dataclass(frozen=True)
class LinkFit:
    samples: int
    sensors: int
    bias_db: float  # positive: worse than the model
    spread_db: float
    error_db: float  # the standard error of the bias
    lost_share: float  # of frames, whatever their strength
    floor_dbm: float  # nothing weaker is heard
    wild: int  # readings that were left out

    @property
    def is_enough(self) -> bool:
        return self.samples >= LEAST_SAMPLES

    @property
    def margin_db(self) -> float:
        return max(MARGIN_SPREADS * math.hypot(self.spread_db, self.error_db), LEAST_MARGIN_DB)

    def unheard_share(self, predicted_dbm: Floats, own_db: float = 0.0) -> Floats:
        return np.asarray(ndtr((self.floor_dbm + self.bias_db + own_db - predicted_dbm) / self.spread_db))


class _Likelihood:
    def __init__(self, frames: Frames, tries: Tries, floor_dbm: float) -> None:
        count = max(frames.sensor.max(), tries.sensor.max(initial=0)) + 1
        sent = np.bincount(frames.sensor, minlength=count).astype(float)
        sent[tries.sensor] = np.maximum(sent[tries.sensor], tries.frames)
        weight = np.minimum(FRAMES_PER_SENSOR / np.maximum(sent, 1), 1)
        self._weight, self._tried = weight[frames.sensor], weight[tries.sensor] * tries.frames
        self._shortfall_db, self._headroom_db = frames.shortfall_db, frames.predicted_dbm - floor_dbm
        self._tried_headroom_db, self._heard_share = tries.predicted_dbm - floor_dbm, tries.heard_share

    def cost(self, bias_db: float, spread_db: float, lost_share: float) -> float:
        """The negative log-likelihood."""
        density = -0.5 * ((self._shortfall_db - bias_db) / spread_db) ** 2 - math.log(spread_db)
        measured = self._weight @ (density - log_ndtr((self._headroom_db - bias_db) / spread_db))
        strong = ndtr((self._tried_headroom_db - bias_db) / spread_db).mean(axis=1)
        chance = np.clip((1 - lost_share) * strong, 1e-6, 1 - 1e-6)
        share = self._heard_share
        return -float(measured + self._tried @ (share * np.log(chance) + (1 - share) * np.log1p(-chance)))


def fit_link(frames: Frames, tries: Tries, sensitivity_dbm: float) -> LinkFit | None:
    """None with no frames at all. Ask the result whether they were enough."""
    if not len(frames.sensor):
        return None
    is_tame = _is_tame(frames)
    frames = frames.take(is_tame)
    floor_dbm = min(sensitivity_dbm, float(frames.measured_dbm.min()))  # a receiver may beat its data sheet
    likelihood = _Likelihood(frames, tries, floor_dbm)

    def cost(bias_db: float, log_spread: float, lost_logit: float | None = None) -> float:
        prior = 0.5 * ((log_spread - math.log(USUAL_SPREAD_DB)) / USUAL_SPREAD_LOG_SD) ** 2
        lost_share = USUAL_LOST_SHARE if lost_logit is None else float(expit(lost_logit))
        return prior + likelihood.cost(bias_db, LEAST_SPREAD_DB + math.exp(log_spread), lost_share)

    start = [float(frames.shortfall_db.mean()), math.log(frames.shortfall_db.std() + 1)]
    best, least = _least(cost, start)
    # Dead sensors, or a gateway that was off for a while, must not be taken for a weak link.
    with_losses, lower = _least(cost, [*start, 0.0])
    if lower < least - EVIDENCE:
        best, least = with_losses, lower
    bias_db, *others = best
    rise = _least(lambda *rest: cost(bias_db + 1, *rest), others)[1] - least
    means_db = _means_db(frames)[np.unique(frames.sensor)]
    between_db = float(means_db.std(ddof=1)) / math.sqrt(len(means_db)) if len(means_db) > 1 else 0.0
    return LinkFit(
        samples=len(frames.sensor),
        sensors=len(means_db),
        bias_db=bias_db,
        spread_db=LEAST_SPREAD_DB + math.exp(others[0]),
        error_db=max(1 / math.sqrt(2 * max(rise, 0.005)), between_db),
        lost_share=float(expit(others[1])) if others[1:] else USUAL_LOST_SHARE,
        floor_dbm=floor_dbm,
        wild=int((~is_tame).sum()),
    )


def own_losses_db(frames: Frames, tries: Tries, fit: LinkFit) -> dict[int, float]:
    """How much worse than the bias each sensor is, for those that are clearly so."""
    frames = frames.take(_is_tame(frames))
    means_db, freedom = _means_db(frames), fit.samples - fit.sensors
    within_db = fit.spread_db
    if freedom >= LEAST_SAMPLES:
        scatter_db = frames.shortfall_db - means_db[frames.sensor]
        within_db = max(math.sqrt(scatter_db @ scatter_db / freedom), 1.0)
    found = {}
    for sensor in np.unique(frames.sensor).tolist():
        if means_db[sensor] <= fit.bias_db:
            continue
        own = _Likelihood(
            frames.take(frames.sensor == sensor), tries.take(tries.sensor == sensor), fit.floor_dbm
        )
        usual = (within_db, fit.lost_share)
        best = minimize_scalar(
            own.cost, bounds=(means_db[sensor], means_db[sensor] + 3 * within_db), args=usual
        )
        if best.x >= fit.bias_db + LEAST_OWN_LOSS_DB and best.fun < own.cost(fit.bias_db, *usual) - EVIDENCE:
            found[sensor] = float(best.x) - fit.bias_db
    return found


def _is_tame(frames: Frames) -> Bools:
    middle_db = np.quantile(frames.shortfall_db, 0.5, method="nearest")
    return np.asarray(np.abs(frames.shortfall_db - middle_db) <= WILD_DB)


def _means_db(frames: Frames) -> Floats:
    return np.bincount(frames.sensor, frames.shortfall_db) / np.maximum(np.bincount(frames.sensor), 1)


def _least(cost: Callable[..., float], start: list[float]) -> tuple[list[float], float]:
    simplex = np.vstack([start, start + 0.7 * np.eye(len(start))])
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-4}
    found = minimize(lambda point: cost(*point), start, method="Nelder-Mead", options=options)
    return found.x.tolist(), float(found.fun)

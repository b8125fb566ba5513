"""--rings: the rings that a plan must keep, and the rules that they must still meet."""

import math
from dataclasses import replace

from loiterplan.pipeline.job import Job
from loiterplan_core.errors import InputError, UnsafePlanError
from loiterplan_core.flight.performance import bank_deg
from loiterplan_core.flight.steps import Ring
from loiterplan_core.rings.model import Airframe, Rings
from loiterplan_core.rings.problem import Problem
from loiterplan_core.rings.rules import stored_radius_m
from loiterplan_io.gis.ring_file import RingFile, read_rings
from loiterplan_io.survey.wording import counted

ROUNDING_M = 0.02  # of a stored altitude or centre


class _BrokenRule(Exception):
    """The rest of a sentence about a ring, with the remedy."""


def read_kept_rings(job: Job) -> RingFile:
    settings = job.settings
    assert settings.rings is not None
    earlier = read_rings(settings.rings)
    if len(earlier.rings) > settings.largest_fleet:
        flag = "--uavs" if settings.uavs else "--max-uavs"
        raise InputError(
            f"--rings {earlier.name}: it has {len(earlier.rings)} rings, and {flag} is "
            f"{settings.largest_fleet}. Raise {flag}, or take rings out of the file."
        )
    return earlier


def with_kept_rings(job: Job, earlier: RingFile) -> Job:
    """The job, whose first aircraft keep the rings. Raises UnsafePlanError for a ring that breaks a rule."""
    problem = replace(job.problem, fleet=_kept_first(job.problem.fleet, earlier))
    rings: Rings = [None] * len(earlier.rings)
    # Those with an altitude go first, so that the others find the levels that are left.
    for uav in sorted(range(len(rings)), key=lambda uav: earlier.rings[uav].altitude_m is None):
        try:
            rings[uav] = _placed(job, problem, uav, earlier, rings)
        except _BrokenRule as rule:
            raise UnsafePlanError(f"--rings {earlier.name}: {earlier.rings[uav].name} {rule}.") from None
    return replace(job, problem=replace(problem, kept=tuple(filter(None, rings))))


def _kept_first(fleet: tuple[Airframe, ...], earlier: RingFile) -> tuple[Airframe, ...]:
    """Aircraft may differ, and uav-3 is still the one that the third [[uav]] table describes."""
    left = {f"uav-{number}": airframe for number, airframe in enumerate(fleet, 1)}
    named = [left.pop(given.uav or "", None) for given in earlier.rings]
    others = iter(left.values())
    return (*[airframe or next(others) for airframe in named], *others)


def _placed(job: Job, problem: Problem, uav: int, earlier: RingFile, others: Rings) -> Ring:
    given, rules = earlier.rings[uav], problem.rules
    x_m, y_m = map(float, job.frame.to_metres(given.circle.lon, given.circle.lat))
    radius_m = _radius_m(job, problem, uav, given.circle.radius_m)
    band = rules.band_m(x_m, y_m, radius_m)
    if isinstance(band, str):
        raise _BrokenRule(_forbidden(job, band))
    if given.altitude_m is None:
        choices = _free_levels(problem, uav, Ring(x_m, y_m, radius_m, band[0]), others)
    else:
        # Over terrain a ring stays at its height above the sea, though home may have moved.
        is_known = given.home_elevation_m is not None and rules.ground is not None
        home_m = given.home_elevation_m if is_known else None
        choices = [
            Ring(x_m, y_m, radius_m, given.altitude_m + (rules.home_m[2] if home_m is None else home_m))
        ]
        _require_level(problem, choices[0], band, earlier, others)

    obstacles = []
    for ring in choices:
        obstacles.append(rules.obstacle(ring))
        if obstacles[-1] is None:
            return ring
    if "endurance" in obstacles:
        raise _BrokenRule(
            "is beyond the endurance: the battery does not last for "
            f"{counted(job.settings.least_laps, 'lap')} and the way there and back. Shrink it, move it "
            "nearer to home, or ask for fewer laps"
        )
    raise _BrokenRule(
        "has no safe route from home and back, past the zones and the ground. Move it, or --home"
    )


def _radius_m(job: Job, problem: Problem, uav: int, drawn_m: float) -> float:
    """The nearest that the autopilot stores."""
    rules, limits = problem.rules, job.settings.limits
    radius_m = stored_radius_m(drawn_m, round) if rules.limits.stored_radii else round(drawn_m, 1)
    if not limits.min_radius_m <= radius_m <= limits.max_radius_m or drawn_m > 1.01 * radius_m + 5:
        raise _BrokenRule(
            f"has a radius of {drawn_m:g} m, outside min_radius_m and max_radius_m, which are "
            f"{limits.min_radius_m:g} and {limits.max_radius_m:g} m. Resize it"
        )
    needed_deg = bank_deg(problem.fleet[uav].speed_mps(radius_m), rules.limits.wind_mps, radius_m)
    if needed_deg > limits.max_bank_deg:
        raise _BrokenRule(
            f"needs {needed_deg:.1f}° of bank at its radius of {radius_m:g} m in this wind, and max_bank_deg "
            f"is {limits.max_bank_deg:g}. Give it a radius of {rules.min_radius_m:g} m or more"
        )
    return radius_m


def _forbidden(job: Job, limit: str) -> str:
    limits = job.settings.limits
    return {
        "range": f"goes farther from home than max_range_m, which is {limits.max_range_m or 0:g} m. Move it",
        "zones": f"enters, or comes within {limits.tracking_error_m + limits.zone_margin_m:g} m of, a no-fly "
        "zone or the outside of the operating area. Move it",
        "unknown ground": "lies over ground that the DEM does not cover. Move it, or use a larger DEM",
        "height": "lies over ground too uneven for one altitude to keep the height limits of "
        f"{limits.min_height_m:g} to {limits.max_height_m:g} m. Move it, or shrink it",
    }[limit]


def _require_level(
    problem: Problem, ring: Ring, band: tuple[float, float], earlier: RingFile, others: Rings
) -> None:
    rules, limits, home_m = problem.rules, problem.rules.limits, problem.rules.home_m[2]
    if not band[0] - ROUNDING_M <= ring.altitude_m <= band[1] + ROUNDING_M:
        side = "under min_height_m" if ring.altitude_m < band[0] else "over max_height_m"
        raise _BrokenRule(
            f"is {side} at its altitude of {ring.altitude_m - home_m:.4g} m above home. The height limits "
            f"allow {math.ceil(band[0] - home_m)} to {math.floor(band[1] - home_m)} m there. Change its "
            "altitude_m, or leave that empty"
        )
    for given, other in zip(earlier.rings, others, strict=True):
        if other is not None and not rules.separated(ring, rules.traffic([other]), ROUNDING_M):
            raise _BrokenRule(
                f"breaks the separation from {given.name}: two rings are {limits.horizontal_separation_m:g} "
                f"m apart everywhere, or {limits.vertical_separation_m:g} m apart in altitude. Move one, or "
                "change its altitude_m"
            )


def _free_levels(problem: Problem, uav: int, circle: Ring, others: Rings) -> list[Ring]:
    """The circle at each altitude that the rules allow, first those that hear most at least power."""
    levels_m = problem.rules.levels(*circle[:3], problem.rules.traffic(others), circle.altitude_m)
    if not len(levels_m):
        raise _BrokenRule("has no altitude left that keeps its separation from the other rings. Move it")

    def merit(ring: Ring) -> tuple[int, float]:
        heard = problem.connectable(uav, ring)
        return len(heard), -float(problem.closest_mw(ring, heard).sum())

    return sorted(
        (circle._replace(altitude_m=level_m) for level_m in levels_m.tolist()), key=merit, reverse=True
    )

"""Separate sites, and stray points that belong to none."""

import numpy as np

from loiterplan_core.arrays import Bools, Floats, Ints
from loiterplan_io.survey.model import Bounds, Site

SITE_GAP_M = 20_000.0
_EARTH_RADIUS_M = 6_371_000.0
_STRAY_MIN_M = 3000.0


def _unwrapped(lon: Floats) -> Floats:
    """Longitudes with no jump at the antimeridian."""
    if np.ptp(lon) > 180 and np.ptp(eastward := lon % 360) < np.ptp(lon):
        return eastward
    return lon


def _wrapped(lon: float) -> float:
    return lon - 360 if lon > 180 else lon


def bounds_of(lon: Floats, lat: Floats) -> Bounds:
    lon = _unwrapped(lon)
    return _wrapped(float(lon.min())), float(lat.min()), _wrapped(float(lon.max())), float(lat.max())


def centre_of(bounds: Bounds) -> tuple[float, float]:
    west, south, east, north = bounds
    return _wrapped(west + (east - west) % 360 / 2), (south + north) / 2


def within(bounds: Bounds, lon: Floats, lat: Floats) -> Bools:
    west, south, east, north = bounds
    across = (lon >= west) & (lon <= east) if west <= east else (lon >= west) | (lon <= east)
    return across & (lat >= south) & (lat <= north)


def find_sites(lon: Floats, lat: Floats) -> tuple[list[Site], Ints, Bools]:
    """The sites, each point's site number (0 for none), and the stray points."""
    lam, phi = np.radians(lon), np.radians(lat)
    ring_m = _EARTH_RADIUS_M * np.cos(phi)
    xyz = np.array([ring_m * np.cos(lam), ring_m * np.sin(lam), _EARTH_RADIUS_M * np.sin(phi)])
    groups = _groups(xyz)
    # One or two fixes far from everything are a mistake, unless the survey is made of little else.
    real = [g for g in groups if len(g) > 2 or (len(g) == 2 and len(lon) <= 10)]
    if 2 * sum(map(len, real)) <= len(lon):
        real = groups
    numbers, stray, sites = np.zeros(len(lon), np.int64), np.ones(len(lon), bool), []
    for number, group in enumerate(sorted(real, key=lambda g: (-len(g), g[0])), 1):
        far = _outliers(xyz if len(group) == len(lon) else xyz[:, group])
        numbers[group], stray[group] = number, far
        core = group[~far] if far.any() or len(group) < len(lon) else slice(None)
        bounds = bounds_of(lon[core], lat[core])
        sites.append(Site(number, len(group), centre_of(bounds), bounds))
    return sites, numbers, stray


def _groups(xyz: Floats) -> list[Ints]:
    """Points that are linked by hops shorter than the site gap."""
    if np.linalg.norm(np.ptp(xyz, axis=1)) < SITE_GAP_M:
        return [np.arange(xyz.shape[1])]
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    # One point stands for each cell, and the cells grow until the pairs are few enough to list.
    for cell_m in (500, 2000, 8000):
        cells = (xyz // cell_m).astype(np.int64) + 2**15
        keys = cells[0] << 32 | cells[1] << 16 | cells[2]
        _, first, cell_of = np.unique(keys, return_index=True, return_inverse=True)
        if len(first) <= cell_m * 2:
            break
    pairs = KDTree(xyz[:, first].T).query_pairs(SITE_GAP_M, output_type="ndarray")
    links = coo_array((np.ones(len(pairs), bool), pairs.T), shape=(len(first), len(first)))
    labels = connected_components(links, directed=False)[1][cell_of]
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _outliers(xyz: Floats) -> Bools:
    """The few points that lie ten times farther out than the body of their site."""
    count = xyz.shape[1]
    if count < 5:
        return np.zeros(count, bool)
    sample = xyz[:, :: 1 + count // 2000]
    centre = np.median(sample, axis=1, keepdims=True)
    body_m = np.quantile(np.linalg.norm(sample - centre, axis=0), 0.9, method="lower")
    limit_m = max(_STRAY_MIN_M, 10 * body_m)
    if np.linalg.norm(np.ptp(xyz, axis=1)) <= limit_m:
        return np.zeros(count, bool)
    far: Bools = np.linalg.norm(xyz - centre, axis=0) > limit_m
    return far if far.sum() <= max(2, min(count // 100, 10)) else np.zeros(count, bool)

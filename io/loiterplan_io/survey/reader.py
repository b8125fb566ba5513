"""From a source to a survey: pick the layer, place its points, name them, and find the sites."""

import os
from collections import Counter
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from loiterplan_core.arrays import Bools, Floats, Ints
from loiterplan_core.errors import InputError
from loiterplan_io.survey import amounts, fields
from loiterplan_io.survey.crs import crs_label, parse_crs, place
from loiterplan_io.survey.descriptions import add_described_columns
from loiterplan_io.survey.evidence.doubts import name_doubts
from loiterplan_io.survey.ids import read_ids
from loiterplan_io.survey.kinds import keep_sensors
from loiterplan_io.survey.layer import Candidate, Layer, NoCoordinatesError, Request, refuse_too_many
from loiterplan_io.survey.model import LeftOut, Site, Survey, SurveyOptions
from loiterplan_io.survey.positions import locate
from loiterplan_io.survey.sites import bounds_of, find_sites, within
from loiterplan_io.survey.sources import open_source, pick, source_name
from loiterplan_io.survey.wording import counted, listed, named
from loiterplan_io.text import quoted

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_NO_FIX = (0, -999, -9999, -99999, 999, 9999)  # written in both coordinates


def read_survey(source: "str | os.PathLike[str] | GeoDataFrame", options: SurveyOptions) -> Survey:
    """Every usable point, in WGS 84. Raises InputError where the file is wrong or ambiguous."""
    request = Request(
        crs=None if options.crs is None else parse_crs(options.crs, "--crs"),
        x_column=options.x_column,
        y_column=options.y_column,
        encoding=options.encoding,
    )
    with open_source(source, "", request) as candidates:
        layer = (
            _choose(candidates, request)
            if options.layer is None
            else _load(pick(candidates, options.layer), request)
        )
        candidates.clear()  # frees the parsed file while the garbage collector is still off
        return _survey(source_name(source), layer, request, options)


def _load(candidate: Candidate, request: Request) -> Layer:
    layer = candidate.load()
    keep_sensors(layer)
    add_described_columns(layer)
    if request.x_column is not None and not layer.used:
        # The columns say nothing of their CRS, and the geometry's need not be theirs.
        layer.crs, layer.degrees_implied, layer.shapes, layer.broken = None, None, {}, {}
        layer.x, layer.y, layer.settled = np.full(len(layer.x), np.nan), np.full(len(layer.x), np.nan), False
        locate(layer, request)
    return layer


def _points_of(shape: Any) -> list[Any]:
    if hasattr(shape, "geoms"):
        return [point for part in shape.geoms for point in _points_of(part)]
    return [shape] if shape.geom_type == "Point" and not shape.is_empty else []


def _point_count(layer: Layer) -> int:
    return int(np.isfinite(layer.x).sum()) + sum(len(_points_of(shape)) for shape in layer.shapes.values())


def _choose(candidates: list[Candidate], request: Request) -> Layer:
    """The one layer that holds points."""
    candidates = [candidate for candidate in candidates if not candidate.part_of_another]
    if len(candidates) == 1:
        return _load(candidates[0], request)
    pointless: list[Layer] = []
    passed_over: list[InputError] = []
    for reserve in (False, True):
        found: dict[str, Layer | InputError] = {}
        for candidate in candidates:
            if candidate.reserve != reserve or candidate.holds == "shapes":
                continue
            try:
                layer = _load(candidate, request)
            except NoCoordinatesError as error:
                passed_over.append(error)
            except InputError as error:
                found[candidate.name] = error
            else:
                if _point_count(layer):
                    found[candidate.name] = layer
                else:
                    pointless.append(layer)
        if len(found) > 1:
            options = listed(
                (
                    f"{quoted(name, 200)} ({counted(_point_count(got), 'point')})"
                    if isinstance(got, Layer)
                    else f"{quoted(name, 200)} (with a fault)"
                    for name, got in found.items()
                ),
                20,
            )
            raise InputError(f"several layers could be meant: {options}. Choose one with --layer.")
        for name, got in found.items():
            if isinstance(got, InputError):
                raise got
            others = [c.name for c in candidates if c.name != name]
            if others:
                got.assumptions.append(f"Read {quoted(name)}, not {named(others, 5)}; --layer chooses.")
            got.side_notes = {c.name: c.lines() for c in candidates if c.name != name}
            return got
    if pointless:
        return pointless[0]
    if passed_over:
        raise max(passed_over, key=lambda error: len(str(error)))
    there = f", only lines or polygons ({named(c.name for c in candidates)})" if candidates else ""
    raise InputError(f"no layer holds points{there}. A survey has a point for each sensor.")


def _points(layer: Layer) -> tuple[Floats, Floats, Ints, list[LeftOut]]:
    """Usable points with the record of each, and the records that gave none."""
    x, y, records = layer.x, layer.y, np.arange(len(layer.x))
    reasons = dict(layer.broken)
    extra = []
    for index, shape in layer.shapes.items():
        points = _points_of(shape)
        extra += [(point.x, point.y, index) for point in points]
        if not points:
            reasons[index] = "a polygon, not a point" if shape.area else "a line, not a point"
    if extra:
        more_x, more_y, more_records = np.array(extra).T
        if len(set(more_records)) < len(extra):
            layer.assumptions.append("Each point of a multipoint is a sensor, with the feature's attributes.")
        records = np.concatenate([records, more_records.astype(np.int64)])
        order = np.argsort(records, kind="stable")
        x, y, records = np.concatenate([x, more_x])[order], np.concatenate([y, more_y])[order], records[order]
    no_fix = x == y
    no_fix[no_fix] = np.isin(x[no_fix], _NO_FIX)
    for index in np.flatnonzero(no_fix).tolist():
        reasons[int(records[index])] = f"no fix ({x[index] + 0:g}, {y[index] + 0:g})"
    # Shapefiles mark a missing coordinate with a number below -1e38.
    usable = (np.abs(x) < 1e38) & (np.abs(y) < 1e38) & ~no_fix
    served = np.zeros(len(layer.x), bool)
    served[records[usable]] = True
    for index in np.flatnonzero(~served).tolist():
        reasons.setdefault(index, "no coordinates")
    refuse_too_many(int(usable.sum()))
    if not usable.any():
        why = listed(f"{count:,} with {reason}" for reason, count in Counter(reasons.values()).items())
        raise InputError(
            f"there are no points ({why or 'it is empty'}). A survey has a point for each sensor."
        )
    by_reason: dict[str, list[int]] = {}
    for index in sorted(reasons):
        by_reason.setdefault(reasons[index], []).append(int(layer.numbers[index]))
    for reason, numbers in by_reason.items():
        layer.warnings.append(
            f"{counted(len(numbers), layer.noun.split(' at ')[0])} left out, {reason}: "
            f"{layer.noun} {listed(numbers)}."
        )
    left_out = [LeftOut(layer.where(index), reasons[index]) for index in sorted(reasons)]
    return x[usable], y[usable], records[usable], left_out


def _select(layer: Layer, lon: Floats, lat: Floats, options: SurveyOptions) -> tuple[Ints, list[Site], Bools]:
    """The points within --bbox and --site, their sites, and the strays among them."""
    keep = np.arange(len(lon))
    if options.bbox is not None:
        keep = np.flatnonzero(within(options.bbox, lon, lat))
        if not len(keep):
            bounds = ",".join(f"{edge:.5f}" for edge in bounds_of(lon, lat))
            raise InputError(
                f"no sensor lies within --bbox. The survey spans {bounds} (WEST,SOUTH,EAST,NORTH)."
            )
        layer.assumptions.append(f"--bbox keeps {len(keep):,} of {counted(len(lon), 'sensor')}.")
    sites, numbers, stray = find_sites(lon[keep], lat[keep])
    if options.site is None:
        return keep, sites, stray
    if options.site > len(sites):
        raise InputError(
            f"--site {options.site}: the survey has {counted(len(sites), 'site')}; `inspect` lists them."
        )
    chosen = numbers == options.site
    layer.assumptions.append(
        f"--site {options.site} keeps {chosen.sum():,} of {counted(len(keep), 'sensor')}."
    )
    return keep[chosen], [sites[options.site - 1]], stray[chosen]


def _survey(name: str, layer: Layer, request: Request, options: SurveyOptions) -> Survey:
    x, y, records, left_out = _points(layer)
    placed = place(layer, x, y, records, request)
    name_doubts(layer, x, y, records, placed)
    # Before the selection, so that a sensor keeps its id whichever part is planned.
    ids = read_ids(layer, records, options)
    keep, sites, stray = _select(layer, placed.lon, placed.lat, options)
    if len(keep) < len(ids):
        ids, records = [ids[index] for index in keep.tolist()], records[keep]
    demand = amounts.read_demand(layer, records, options)
    loss_db = amounts.read_loss_db(layer, records, options)
    freshness = amounts.read_freshness(layer, records, options)
    if stray.any():
        strays = (f"{quoted(ids[index])} ({layer.where(records[index])})" for index in np.flatnonzero(stray))
        layer.warnings.append(
            f"{counted(int(stray.sum()), 'sensor')} far from the rest, kept but perhaps a bad fix: "
            f"{listed(strays, 5)}."
        )
    folders = layer.folders
    return Survey(
        name=name,
        ids=ids,
        lon=placed.lon[keep],
        lat=placed.lat[keep],
        demand=demand,
        loss_db=loss_db,
        freshness=freshness,
        stray=stray,
        sites=sites,
        assumptions=list(dict.fromkeys(layer.assumptions)),
        warnings=list(dict.fromkeys(layer.warnings)),
        format=layer.format,
        layer=layer.name,
        crs=crs_label(placed.crs),
        crs_source=placed.source,
        columns=list(layer.columns),
        columns_used=layer.used,
        folders=dict(Counter(folders[index] for index in records.tolist()))
        if folders and any(folders)
        else {},
        left_out=left_out,
        load_attributes=partial(fields.read_attributes, layer, records),
    )

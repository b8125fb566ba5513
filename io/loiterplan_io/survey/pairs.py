"""Which of several pairs of columns holds the sensors' positions."""

import re
from dataclasses import replace

import numpy as np

from loiterplan_core.arrays import Bools, Floats
from loiterplan_core.errors import InputError
from loiterplan_io.survey.columns import Pair, words
from loiterplan_io.survey.crs import look_like_degrees
from loiterplan_io.survey.evidence.angles import angle_part, part_columns
from loiterplan_io.survey.layer import Layer, Request
from loiterplan_io.survey.numbers import decimal_mark, parse_numbers
from loiterplan_io.survey.wording import listed, named
from loiterplan_io.text import quoted

_AGREE_DEG = 2e-5  # about 2 m
_NEARBY_DEG = 0.01
_SAMPLE = 2000
# Whose position it is, when it is not the sensor's.
_OTHERS = re.compile(
    "site|base|home|gateway|gw|hub|farm|field|plot|area|project|study|centre|center|centroid|origin|ref|"
    "reference|city|town|village|county|map|transect|block|parent"
)


def _name(pair: Pair) -> str:
    return f"{quoted(pair.x)} and {quoted(pair.y)}"


def pair_values(layer: Layer, pair: Pair, count: int | None = None) -> Floats:
    """x above y, for a rough look at the first `count` records. NaN where there is no fix."""
    xs, ys = layer.columns[pair.x][:count], layer.columns[pair.y][:count]
    mark = decimal_mark([*xs[:50], *ys[:50]]) or "."
    x, y = parse_numbers(xs, mark, "EW").values, parse_numbers(ys, mark, "NS").values
    return np.where(np.isfinite(x) & np.isfinite(y) & (x != y), [x, y], np.nan)


def _filled(values: Floats) -> Bools:
    filled: Bools = np.isfinite(values[0])
    return filled


def holds_degrees(values: Floats) -> bool:
    return bool(_filled(values).any()) and look_like_degrees(*values[:, _filled(values)])


def is_anothers(pair: Pair) -> bool:
    return any(map(_OTHERS.fullmatch, words(pair.y)))


def _with_parts(layer: Layer, header: str) -> list[str]:
    return [header, *part_columns(layer, header)]


def _places(layer: Layer, headers: list[str]) -> int:
    """How many different positions the first rows hold."""
    rows = zip(*(map(str, layer.columns[header][:_SAMPLE]) for header in headers), strict=True)
    return len({row for row in rows if re.search("[1-9]", row[0])})


def _pair_places(layer: Layer, pair: Pair) -> int:
    return _places(layer, [*_with_parts(layer, pair.x), *_with_parts(layer, pair.y)])


def without_shared_places(layer: Layer, pairs: list[Pair], whole_columns: list[str]) -> list[Pair]:
    """Drop the position of a site, base or gateway, which rows share, if other columns tell them apart."""
    places = {pair: _pair_places(layer, pair) for pair in pairs}
    most = max([*places.values(), *(_places(layer, [header]) for header in whole_columns)])
    shared = [
        pair
        for pair in pairs
        if places[pair] < most
        and (
            is_anothers(pair) or (places[pair] == 1 and _filled(pair_values(layer, pair, _SAMPLE)).sum() > 1)
        )
        and not _is_own(layer, pair, places[pair])
    ]
    if pairs[0] in shared:
        layer.crs_hint = (
            f"{_name(pairs[0])} repeat from row to row, like the position of a site, so they are not used; "
            "--x-column and --y-column choose."
        )
        layer.assumptions.append(layer.crs_hint)
    return [pair for pair in pairs if pair not in shared]


def _is_own(layer: Layer, pair: Pair, places: int) -> bool:
    """Whether nearly every row that has a position in the pair has one of its own."""
    return places > max(1, 0.8 * int(_filled(pair_values(layer, pair, _SAMPLE)).sum()))


def _is_length_and_width(layer: Layer, pair: Pair) -> bool:
    """In German, Länge and Breite are a position or a size."""
    return (
        "breite" in words(pair.y)
        and angle_part(pair.y) is None
        and len(_with_parts(layer, pair.y)) == 1
        and not holds_degrees(pair_values(layer, pair))
    )


def _is_part_of_another(layer: Layer, pair: Pair, pairs: list[Pair]) -> bool:
    """The minutes or seconds of another pair."""
    return pair.degrees and any(
        pair.y in _with_parts(layer, other.y)[1:] or (angle_part(pair.y) and angle_part(other.y) == 0)
        for other in pairs
        if other.degrees
    )


def plausible(layer: Layer, pairs: list[Pair]) -> list[Pair]:
    """Without the pairs that are named like a position, but hold something else."""
    pairs = [pair for pair in pairs if not _is_part_of_another(layer, pair, pairs)] or pairs
    pairs = [pair for pair in pairs if not _is_length_and_width(layer, pair)] or pairs
    # Packed angles beside decimal ones are the same positions again.
    packed = [p for p in pairs if p.degrees and np.any(np.abs(pair_values(layer, p, 20)[1]) > 360)]
    decimal = any(pair.degrees and pair not in packed for pair in pairs)
    return [pair for pair in pairs if not (decimal and pair in packed)]


def _fuller(layer: Layer, best: Pair, others: list[Pair]) -> Pair:
    """A pair with the same positions in more rows, as when a receiver's own columns have gaps."""
    if not others or _filled(ours := pair_values(layer, best)).all():
        return best
    for other in others:
        theirs = pair_values(layer, other)
        both = _filled(ours) & _filled(theirs)
        if _filled(theirs).sum() > _filled(ours).sum() and np.all(
            np.abs(ours - theirs)[:, both] < _NEARBY_DEG if both.any() else holds_degrees(theirs)
        ):
            best, ours = replace(other, degrees=other.degrees or best.degrees), theirs
    return best


def _refuse_rivals(layer: Layer, best: Pair, others: list[Pair]) -> None:
    x_again, y_again = f"{best.x} (2)", f"{best.y} (2)"
    rivals = [pair for pair in others if pair.rank == best.rank or (pair.x, pair.y) == (x_again, y_again)]
    rivals += [
        Pair(x, y, best.degrees)
        for x, y in ((x_again, best.y), (best.x, y_again))
        if x in layer.columns and y in layer.columns
    ]
    for rival in rivals:
        ours, theirs = pair_values(layer, best), pair_values(layer, rival)
        both = _filled(ours) & _filled(theirs)
        if not both.any() or np.any(np.abs(ours - theirs)[:, both] > _AGREE_DEG):
            raise InputError(
                f"the position could be in {named([best.x, best.y])} or in {named([rival.x, rival.y])}, "
                "and they differ. Choose with --x-column and --y-column."
            )


def choose(layer: Layer, pairs: list[Pair], request: Request) -> Pair:
    """`pairs` come likeliest first."""
    usable = pairs
    if request.crs is not None and not request.crs.is_geographic:
        usable = [pair for pair in pairs if not pair.degrees] or pairs
    _refuse_rivals(layer, usable[0], usable[1:])
    best = _fuller(layer, usable[0], usable[1:])
    if others := [_name(pair) for pair in pairs if (pair.x, pair.y) != (best.x, best.y)]:
        layer.assumptions.append(
            f"Positions come from {_name(best)}, not from {listed(others, 3)}; "
            "--x-column and --y-column choose."
        )
    return best

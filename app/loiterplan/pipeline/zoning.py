"""What becomes of each feature of the zone files: it is used, set aside and counted, or stops the plan."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from loiterplan.pipeline.headroom import CLEAR_M, Headroom
from loiterplan.pipeline.zone_files import ZoneFiles
from loiterplan_core.errors import InputError
from loiterplan_io.survey.wording import counted, listed, named, position
from loiterplan_io.text import quoted
from loiterplan_io.zones.cutting import Square
from loiterplan_io.zones.model import Feature

NEAR_JOB_M = 5000.0  # a point or a line of unknown size could reach this far
_ON_THE_EDGE_M = 1.0  # an outline that is drawn again as a line lies this near its zone


class Fate(StrEnum):
    USED = "used"
    OUT_OF_RANGE = "out of range"
    ABOVE = "above the flights"
    INSIDE = "inside a zone"
    FAR = "far from the job, with no radius"
    NOT_AN_AREA = "not an area"


@dataclass(eq=False)
class Entry:
    feature: Feature
    file: str  # with its flag, as messages name it
    parts_m: list[BaseGeometry]  # within range
    fate: Fate
    doubt: str | None = None  # why its floor is not honoured


class Zoning:
    def __init__(self, files: ZoneFiles, sky: Square) -> None:
        """`sky` is all that is within the aircraft's range."""
        self.sky = sky
        self.no_fly = _entries(files.no_fly, sky, keep_out=True)
        self.area = _entries(files.area, sky, keep_out=False)
        self.assumptions, self.warnings = list(files.assumptions), list(files.warnings)

    def lower_floors(self, headroom: Headroom) -> None:
        """Take each zone whose floor is in doubt down to the ground."""
        for entry in self.no_fly:
            floor = entry.feature.floor
            if entry.fate is Fate.ABOVE and floor and (doubt := headroom.doubt(floor)):
                entry.fate, entry.doubt = Fate.USED, doubt

    def settle_points_and_lines(self, job_m: BaseGeometry) -> None:
        """Those with no radius. One near the job is an error, unless it lies inside a zone."""
        bare = [entry for entry in self.no_fly if entry.fate is Fate.USED and entry.feature.is_bare]
        if not bare:
            return
        forbidden = shapely.union_all([part for _, part in used_parts(self.no_fly)]).buffer(_ON_THE_EDGE_M)
        shapely.prepare(forbidden)
        near = []
        for entry in bare:
            outside = [part - forbidden for part in entry.parts_m if not forbidden.covers(part)]
            entry.fate = Fate.FAR if outside else Fate.INSIDE
            near += [entry] * any(job_m.distance(part) <= NEAR_JOB_M for part in outside)
        if near:
            names = [entry.feature.name for entry in near if entry.file == near[0].file]
            raise InputError(
                f"{near[0].file}: {named(names, 5)} near the job: a point or an open line with no radius "
                "covers no ground. Give --no-fly-buffer METRES, or a column radius_m. If they are an "
                "outline, repeat the first corner at the end."
            )

    def doubts(self) -> list[str]:
        """A line for each reason that a floor is not honoured."""
        by_doubt = defaultdict(list)
        for entry in self.no_fly:
            if entry.doubt:
                by_doubt[entry.doubt].append(entry)
        return [
            f"Forbidden down to the ground, as {doubt}: {_floors(same)}." for doubt, same in by_doubt.items()
        ]

    def account(self) -> None:
        """Say what became of each file's features."""
        by_file = defaultdict(list)
        for entry in self.no_fly + self.area:
            by_file[entry.file].append(entry)
        for file, entries in by_file.items():
            fates = Counter(entry.fate for entry in entries)
            if fates[Fate.OUT_OF_RANGE] == len(entries):
                self._account_for_a_miss(file, [entry.feature for entry in entries])
                continue
            counts = ", ".join(f"{fates[fate]:,} {fate}" for fate in Fate if fates[fate])
            self.assumptions.append(f"{file}: {counted(len(entries), 'feature')}; {counts}.")
            for fate in (Fate.FAR, Fate.NOT_AN_AREA):
                if names := [entry.feature.name for entry in entries if entry.fate is fate]:
                    self.warnings.append(
                        f"{file}: points or lines NOT used, being {fate}: {named(names, 5)}."
                    )
        if above := [entry for entry in self.no_fly if entry.fate is Fate.ABOVE]:
            self.assumptions.append(
                f"Flights may pass beneath these zones, whose floors are at least {CLEAR_M:g} m above all "
                f"that they can reach: {_floors(above)}."
            )
        self.warnings += self.doubts()

    def _account_for_a_miss(self, file: str, features: list[Feature]) -> None:
        lon, lat = shapely.get_coordinates(features[0].shape)[0]
        miss = f"{file}: none of its zones is within the aircraft's range ({len(features):,} read)"
        where = f"{quoted(features[0].name)} lies at {position(lon, lat)}"
        shapes = shapely.transform([feature.shape for feature in features], np.fliplr)
        swapped = [replace(feature, shape=shape) for feature, shape in zip(features, shapes, strict=True)]
        if np.abs(shapely.total_bounds(shapes)[1::2]).max() <= 90 and any(self.sky.cut(swapped)):
            raise InputError(
                f"{miss}, but with latitude and longitude swapped some would be; {where}. "
                "Save the file again with longitude first, or leave it out."
            )
        self.warnings.append(f"{miss}; {where}. Check the file and its CRS.")


def _entries(features: list[tuple[str, Feature]], sky: Square, keep_out: bool) -> list[Entry]:
    entries = []
    cut = sky.cut([feature for _, feature in features], keep_out)
    for (file, feature), parts_m in zip(features, cut, strict=True):
        if not parts_m:
            fate = Fate.OUT_OF_RANGE
        elif keep_out:
            fate = Fate.ABOVE if feature.floor else Fate.USED  # until `lower_floors` judges the floor
        else:
            fate = Fate.NOT_AN_AREA if feature.is_bare else Fate.USED
        entries.append(Entry(feature, file, parts_m, fate))
    return entries


def _floors(entries: list[Entry]) -> str:
    named_floors = (
        f"{quoted(e.feature.name)} from {quoted(e.feature.floor.text)}" for e in entries if e.feature.floor
    )
    return listed(dict.fromkeys(named_floors), 5)


def used_parts(entries: list[Entry]) -> list[tuple[str, BaseGeometry]]:
    """Each polygon that binds the flights, with its zone's name."""
    return [
        (entry.feature.name, part)
        for entry in entries
        if entry.fate is Fate.USED and not entry.feature.is_bare
        for part in entry.parts_m
    ]

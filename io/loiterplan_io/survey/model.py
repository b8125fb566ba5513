"""What a caller asks of the reader, and what comes back."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from loiterplan_core.arrays import Bools, Floats
from loiterplan_core.errors import InputError
from loiterplan_io.survey.wording import counted, listed, position
from loiterplan_io.text import codec_name, printable, quoted

Bounds = tuple[float, float, float, float]  # west, south, east, north; west > east crosses the antimeridian


@dataclass(frozen=True)
class SurveyOptions:
    crs: str | None = None
    layer: str | None = None
    x_column: str | None = None
    y_column: str | None = None
    id_column: str | None = None
    demand_column: str | None = None
    loss_column: str | None = None
    freshness_column: str | None = None
    encoding: str | None = None
    demand: float | None = None  # every sensor's; with demand_column, only the blanks'
    default_demand: float = 1000
    site: int | None = None  # from 1
    bbox: Bounds | None = None

    def __post_init__(self) -> None:
        for demand in (self.demand, self.default_demand):
            if demand is not None and not 0 <= demand < math.inf:
                raise InputError(f"--demand {demand:g}: a demand is a finite number, zero or more.")
        if (self.x_column is None) != (self.y_column is None):
            raise InputError("--x-column and --y-column go together. Give both.")
        if self.encoding is not None and codec_name(self.encoding) is None:
            raise InputError(
                f"--encoding {quoted(self.encoding)}: no such encoding. Try utf-8, cp1252, cp1251 or gbk."
            )
        if self.site is not None and self.site < 1:
            raise InputError(f"--site {self.site}: sites are numbered from 1; `inspect` lists them.")
        box = self.bbox
        if box is not None and not (
            len(box) == 4 and abs(box[0]) <= 180 and abs(box[2]) <= 180 and -90 <= box[1] <= box[3] <= 90
        ):
            raise InputError(
                f"--bbox {','.join(map(str, box))}: give WEST,SOUTH,EAST,NORTH in degrees, "
                "longitude first and south before north."
            )


@dataclass(frozen=True)
class Site:
    number: int  # from 1, largest first
    count: int
    centre: tuple[float, float]  # lon, lat
    bounds: Bounds


@dataclass(frozen=True)
class LeftOut:
    where: str  # as the user counts: "row 7", "feature 3"
    reason: str


@dataclass(frozen=True, eq=False)
class Survey:
    """Sensors in WGS 84 degrees, in the order of the file."""

    name: str
    ids: list[str] = field(repr=False)
    lon: Floats
    lat: Floats
    demand: Floats  # bytes
    loss_db: Floats  # each sensor's own extra loss; 0 where blank
    freshness: Floats | None  # NaN where blank
    stray: Bools  # kept, but far from the rest
    sites: list[Site]
    assumptions: list[str]
    warnings: list[str]
    format: str
    layer: str | None
    crs: str
    crs_source: str
    columns: list[str]
    columns_used: dict[str, str]  # by role: x, y, geometry, id, demand, loss, freshness
    folders: dict[str, int]  # sensors in each KML folder
    left_out: list[LeftOut]
    load_attributes: Callable[[], list[dict[str, Any]]] = field(repr=False)

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def attributes(self) -> list[dict[str, Any]]:
        """The survey's own columns for each sensor, as values that JSON can hold."""
        return self.load_attributes()

    def require_one_site(self) -> None:
        if len(self.sites) > 1:
            sites = listed(
                f"{site.number} ({counted(site.count, 'sensor')} at {position(*site.centre)})"
                for site in self.sites
            )
            raise InputError(
                f"{printable(self.name)}: {len(self.sites):,} separate sites, too far apart for one home: "
                f"{sites}.\nPick one with --site N or --bbox WEST,SOUTH,EAST,NORTH."
            )

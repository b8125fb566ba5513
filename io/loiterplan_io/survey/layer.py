"""The common form that every format is read into, before it means sensors or zones."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from pyproj import CRS

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.errors import InputError

MAX_SENSORS = 1_000_000

Column = Any  # a list, tuple or array with one value for each record


class NoCoordinatesError(InputError):
    """Not spatial data at all, like a sheet of notes. Beside a real layer it is passed over."""


@dataclass(frozen=True)
class Request:
    """The user's choices that the format readers need."""

    zones: bool = False
    crs: CRS | None = None
    x_column: str | None = None
    y_column: str | None = None
    encoding: str | None = None

    @property
    def crs_flag(self) -> str:
        return "--zones-crs" if self.zones else "--crs"


@dataclass
class Layer:
    """Records in the file's own CRS. A record is a point (x, y), another shape, or neither."""

    format: str
    columns: dict[str, Column]
    numbers: Ints  # of each record, as the user counts them
    x: Floats  # NaN unless the record is a single point
    y: Floats
    shapes: dict[int, Any] = field(default_factory=dict)  # Shapely geometries, by record index
    broken: dict[int, str] = field(default_factory=dict)  # why a record's geometry is unusable
    name: str | None = None
    noun: str = "feature"
    crs: CRS | None = None
    crs_source: str = "stated in the file"
    degrees_implied: str | None = None  # why WGS 84 is the natural reading when no CRS is stated
    used: dict[str, str] = field(default_factory=dict)  # the coordinate columns, by role
    folders: list[str] | None = None  # of each record
    decimal_mark: str | None = None  # as the coordinates show it
    all_text: bool = False  # the format has no types of its own
    titles: list[str] = field(default_factory=list)  # the notes above and below the table
    side_notes: dict[str, list[str]] = field(default_factory=dict)  # the lines of a read-me, by its name
    captions: dict[str, str] = field(default_factory=dict)  # by header, from a row of units under it
    minor: set[str] = field(default_factory=set)  # columns that an exporter added, or that a note held
    utm_zones: list[str] | None = None  # of each record, where its position's cell gives one
    styles: list[str] | None = None  # of each placemark, in a KML file that we wrote
    crs_hint: str = ""  # what to add when asking for the CRS
    settled: bool = False  # we wrote these positions, so the other columns say nothing of them
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def where(self, index: int) -> str:
        return f"{self.noun} {self.numbers[index]}"

    def label(self, header: str) -> str:
        """The header, with what a row of units adds to it."""
        return f"{header} ({self.captions[header]})" if header in self.captions else header

    def cells(self, header: str, records: Ints) -> Column:
        column = self.columns[header]
        if len(records) == len(column) and np.array_equal(records, np.arange(len(column))):
            return column
        return take(column, records)

    def set_geometries(self, geometries: Any) -> None:
        """Take an array with a Shapely geometry or None for each record."""
        import shapely

        present = ~(shapely.is_missing(geometries) | shapely.is_empty(geometries))
        point = present & (shapely.get_type_id(geometries) == 0)
        self.x[point], self.y[point] = shapely.get_coordinates(geometries[point]).T
        self.shapes = {int(index): geometries[index] for index in np.flatnonzero(present & ~point)}


@dataclass(frozen=True)
class Candidate:
    """A layer, sheet or file in an archive, which is read only if it is wanted."""

    name: str
    load: Callable[[], Layer]
    holds: Literal["points", "shapes", "unknown"] = "unknown"
    reserve: bool = False  # used only if named, or if nothing else has what is wanted
    part_of_another: bool = False  # a KML folder: used only if named
    aliases: tuple[str, ...] = ()
    lines: Callable[[], list[str]] = list  # its first lines of text, should it turn out to be a note


def blank_layer(format: str, columns: dict[str, Column], count: int) -> Layer:
    """Records numbered from 1, with no geometry yet."""
    return Layer(format, columns, np.arange(1, count + 1), np.full(count, np.nan), np.full(count, np.nan))


def take(column: Column, records: Ints) -> Column:
    return column[records] if isinstance(column, np.ndarray) else [column[i] for i in records.tolist()]


def refuse_too_many(count: int) -> None:
    if count > MAX_SENSORS:
        raise InputError(
            f"more than {MAX_SENSORS:,} records, which is the limit. Save the part you need as its own file."
        )


def unique_headers(headers: Iterable[object]) -> list[str]:
    """Trimmed names: a blank one becomes `column 3`, and a repeat `name (2)`."""
    names: dict[str, None] = {}
    for place, header in enumerate(headers, 1):
        name = base = " ".join(str(header).replace("\ufeff", "").split()) or f"column {place}"
        copy = 1
        while name in names:
            copy += 1
            name = f"{base} ({copy})"
        names[name] = None
    return list(names)


def columns_of(records: list[dict[str, Any]]) -> dict[str, Column]:
    keys = list({key: None for record in records for key in record})
    if len(keys) * len(records) > 200 * MAX_SENSORS:
        raise InputError(f"{len(keys):,} different attributes are too many. Save it with fewer.")
    return {
        name: [record.get(key) for record in records]
        for name, key in zip(unique_headers(keys), keys, strict=True)
    }

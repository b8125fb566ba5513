"""The ground round the survey, packed small enough to travel in plan.json."""

import base64
import zlib
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from loiterplan_core.airspace.terrain import Terrain
from loiterplan_io.plan.records import Positive, Record

_UNKNOWN_DM = -1_000_000


class TerrainGrid(Record):
    """A `Terrain` in `PlanDocument.frame`, in metres above sea level."""

    source: str
    west_m: float
    south_m: float
    cell_m: Positive
    rows: Annotated[int, Field(ge=2, le=10_000)]
    columns: Annotated[int, Field(ge=2, le=10_000)]
    # Base 64 of zlib of little-endian int32 decimetres, each less the one before, south row first.
    decimetres: str

    @classmethod
    def pack(cls, terrain: Terrain, source: str) -> Self:
        whole = np.nan_to_num(np.round(terrain.elevation_m * 10), nan=_UNKNOWN_DM).astype("<i4")
        steps = np.diff(whole.ravel(), prepend=0).astype("<i4")
        return cls(
            source=source,
            west_m=terrain.west_m,
            south_m=terrain.south_m,
            cell_m=terrain.cell_m,
            rows=whole.shape[0],
            columns=whole.shape[1],
            decimetres=base64.b64encode(zlib.compress(steps.tobytes())).decode(),
        )

    def unpack(self) -> Terrain:
        size = 4 * self.rows * self.columns
        try:
            raw = zlib.decompressobj().decompress(base64.b64decode(self.decimetres), size + 1)
        except zlib.error as error:
            raise ValueError("the terrain grid is damaged") from error
        if len(raw) != size:
            raise ValueError("the terrain grid does not match its rows and columns")
        whole = np.cumsum(np.frombuffer(raw, "<i4")).reshape(self.rows, self.columns)
        return Terrain(
            self.west_m, self.south_m, self.cell_m, np.where(whole == _UNKNOWN_DM, np.nan, whole / 10)
        )

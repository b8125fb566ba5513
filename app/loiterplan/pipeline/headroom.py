"""Whether a zone's floor lies clearly above all that a flight can reach. In doubt, it does not."""

from dataclasses import dataclass

import numpy as np

from loiterplan.settings.schema import Settings
from loiterplan_core.airspace.terrain import Terrain
from loiterplan_io.zones.model import Floor

CLEAR_M = 50.0  # for an altitude that lags or drifts, and for errors in the DEM
UNSEEN_RELIEF_M = 100.0  # with no DEM, the ground may lie this far below home
GEOID_M = 110.0  # the farthest that sea level lies from the ellipsoid
# A flight level sinks by these in air 30 °C colder than standard, at 950 hPa.
COLD_SHARE, LOW_PRESSURE_M = 0.12, 550.0


@dataclass(frozen=True)
class Headroom:
    """The highest that any flight can be. A return may carry the altitude of a hilltop over a valley."""

    over_ground_m: float
    over_sea_m: float | None  # None where the elevation is unknown

    @classmethod
    def of(cls, settings: Settings, terrain: Terrain | None, elevation_doubt_m: float = 0.0) -> "Headroom":
        height_m, home = settings.limits.max_height_m, settings.site.home
        if terrain is None:
            return cls(height_m + UNSEEN_RELIEF_M, home[2] + height_m if home and len(home) == 3 else None)
        top_m = float(np.nanmax(terrain.elevation_m)) + height_m
        return cls(top_m - float(np.nanmin(terrain.elevation_m)), top_m + elevation_doubt_m)

    def doubt(self, floor: Floor) -> str | None:
        """Why the flights cannot pass beneath it, or None if they can."""
        if floor.datum is None:
            return "the file does not say clearly what the floor is measured from"
        if floor.datum == "ground":
            lowest_m, top_m, datum = floor.height_m, self.over_ground_m, "the ground"
        elif self.over_sea_m is None:
            return "the site's elevation is unknown (give --dem, or --home LAT,LON,ELEVATION)"
        else:
            sunk_m = {"ellipsoid": GEOID_M, "pressure": COLD_SHARE * floor.height_m + LOW_PRESSURE_M}
            lowest_m, top_m, datum = floor.height_m - sunk_m.get(floor.datum, 0), self.over_sea_m, "sea level"
        if lowest_m >= top_m + CLEAR_M:
            return None
        reach = f"{top_m:,.0f} m above {datum}"
        return f"the floor is not surely {CLEAR_M:g} m above flights that may reach {reach}"

"""The DEM of the settings, and what to tell the user about it."""

import math
from typing import TYPE_CHECKING

from loiterplan.settings.schema import SiteSettings
from loiterplan_core.errors import InputError

if TYPE_CHECKING:
    from loiterplan_io.terrain.dem import Dem, Resampled

HOME_AGREES_M = 30.0
_SURELY_FEET_M = 100.0  # a gap that no datum explains
_FOOT_M = 0.3048


def open_dem(site: SiteSettings) -> "Dem | None":
    if not site.dem:
        return None
    from loiterplan_io.terrain.dem import Dem
    from loiterplan_io.terrain.tile import DemOptions

    return Dem(site.dem, DemOptions(site.dem_crs, site.dem_unit, site.dem_no_data == "sea"))


def home_excess_m(site: SiteSettings, dem: "Dem") -> float:
    """How far the elevation given for home lies above the DEM. A large gap may mean a wrong unit."""
    if site.home is None or len(site.home) < 3:
        return 0.0
    lat, lon, given_m = site.home
    dem_m = float(dem.elevation_m([lon], [lat])[0])
    if abs(dem_m - given_m) > HOME_AGREES_M:
        gap = f"elevation of {given_m:g} m, and the DEM has {dem_m:.0f} m there"
        fits_feet = dem.unit_is_assumed and math.isclose(dem_m * _FOOT_M, given_m, rel_tol=0.1)
        if fits_feet and dem_m - given_m > _SURELY_FEET_M:
            raise InputError(
                f"--dem {dem.name}: --home gives an {gap}, so the DEM seems to be in feet. "
                "Give --dem-unit ft, or --dem-unit m if it is not."
            )
        dem.notes.warn(
            f"--home gives an {gap}. The DEM is used. Check that both are in metres above sea level "
            "(--dem-unit), and that home is in the right place."
        )
    return 0.0 if math.isnan(dem_m) else max(given_m - dem_m, 0.0)


def no_data_note(ground: "Resampled") -> str | None:
    if not ground.no_data_share:
        return None
    share = f"{ground.no_data_share:.0%}" if ground.no_data_share >= 0.01 else "under 1%"
    remedy = (
        "If that is sea, give --dem-no-data sea"
        if ground.could_be_sea
        else "To fly there, fill it or add a --dem"
    )
    return f"The DEM holds no-data for {share} of the ground nearby, which no flight may cross. {remedy}."

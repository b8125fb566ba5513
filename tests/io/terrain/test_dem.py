import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from rasterio.transform import Affine

from loiterplan_core.errors import InputError
from loiterplan_io.frame import LocalFrame
from loiterplan_io.terrain import dem
from loiterplan_io.terrain.dem import read_terrain, sample_elevation
from support.surveys import save, zipped

FRAME = LocalFrame(-117.08, 46.78)
BOUNDS = (-300.0, -300.0, 300.0, 300.0)
X_M, Y_M = np.random.default_rng(0).uniform(-280, 280, (2, 200))
LON, LAT = FRAME.to_degrees(X_M, Y_M)


def slope(x_m, y_m):
    return 800 + 0.2 * x_m - 0.1 * y_m


def write(path, crs=32611, cell=10.0, size=120, ground=slope, frame=FRAME, turn=0, edit=None, **profile):
    """A raster centred on the frame, holding `ground` at each cell's centre."""
    to_grid = Transformer.from_crs(4326, crs, always_xy=True)
    transform = (
        Affine.translation(*to_grid.transform(frame.lon, frame.lat))
        @ Affine.rotation(turn)
        @ Affine.scale(cell, -cell)
        @ Affine.translation(-size / 2, -size / 2)
    )
    centres = transform @ np.meshgrid(np.arange(size) + 0.5, np.arange(size) + 0.5)
    cells = ground(*frame.to_metres(*to_grid.transform(*centres, direction="INVERSE")))
    profile = {"dtype": "float32", "count": 1, "crs": crs, "transform": transform} | profile
    with rasterio.open(path, "w", driver="GTiff", width=size, height=size, **profile) as raster:
        raster.write(cells.astype(profile["dtype"]), 1)
        if edit:
            edit(raster)
    return path


@pytest.fixture
def tif(tmp_path):
    return lambda **options: write(tmp_path / "höhe 1.tif", **options)


def assert_slope(path, tolerance_m=0.02):
    terrain, assumptions = read_terrain(path, FRAME, BOUNDS)
    assert sample_elevation(path, LON, LAT) == pytest.approx(slope(X_M, Y_M), abs=tolerance_m)
    assert terrain.at(X_M, Y_M) == pytest.approx(slope(X_M, Y_M), abs=tolerance_m)
    return terrain, "\n".join(assumptions)


@pytest.mark.parametrize(
    ("options", "cell_m"),
    [
        ({}, 10),
        ({"turn": 30}, 10),
        ({"crs": 3395, "cell": 30}, 20.6),
        ({"crs": 4326, "cell": 1 / 3600}, 21.2),
    ],
)
def test_a_slope_is_recovered_in_any_crs_at_the_ground_cell_size(tif, monkeypatch, options, cell_m):
    monkeypatch.setattr(dem, "_TILE", 16)
    assert assert_slope(tif(**options))[0].cell_m == pytest.approx(cell_m, abs=0.1)


def test_a_raster_may_run_past_the_antimeridian(tif):
    frame = LocalFrame(180, -17)
    terrain, _ = read_terrain(tif(crs=4326, cell=1 / 3600, frame=frame), frame, BOUNDS)
    assert terrain.at(X_M, Y_M) == pytest.approx(slope(X_M, Y_M), abs=0.02)


def test_scale_and_offset_are_applied(tif):
    def edit(raster):
        raster.scales, raster.offsets = [0.1], [500]

    assert_slope(tif(ground=lambda x, y: np.round((slope(x, y) - 500) * 10), dtype="int16", edit=edit), 0.06)


def test_feet_are_converted_when_stated_and_never_guessed(tif):
    feet = {"ground": lambda x, y: slope(x, y) / 0.3048, "cell": 30}
    assert "converted" in assert_slope(tif(crs=2285, edit=lambda r: r.set_band_unit(1, "ft"), **feet))[1]
    assert "converted" in assert_slope(tif(crs="EPSG:26911+6360", **feet))[1]
    with pytest.raises(InputError, match="feet or metres"):
        sample_elevation(tif(crs=2285, **feet), LON, LAT)


@pytest.mark.parametrize(
    ("void", "nodata"), [(-32768, None), (-9999, None), (-3e38, None), (np.nan, None), (0, None), (700, 700)]
)
def test_a_void_is_unknown_and_does_not_pull_its_neighbours(tif, void, nodata):
    path = tif(ground=lambda x, y: np.where(x > 0, void, slope(x, y)), nodata=nodata)
    for heights in (sample_elevation(path, LON, LAT), read_terrain(path, FRAME, BOUNDS)[0].at(X_M, Y_M)):
        known = np.isfinite(heights)
        assert not known[X_M > 10].any() and known[X_M < -20].all()
        assert heights[known] == pytest.approx(slope(X_M, Y_M)[known], abs=2)


def test_the_sea_is_ground_at_zero(tif):
    path = tif(ground=lambda x, y: np.maximum(0, -0.2 * x))
    assert sample_elevation(path, *FRAME.to_degrees(200, 0)) == 0


def test_a_mask_is_honoured(tif):
    path = tif(edit=lambda raster: raster.write_mask(np.tile(np.arange(120) < 60, (120, 1))))
    assert np.isnan(sample_elevation(path, *FRAME.to_degrees([-50, 50], 0))).tolist() == [False, True]


def test_the_grid_stops_at_the_rasters_edge(tif):
    terrain, _ = read_terrain(path := tif(), FRAME, (-5e4, -5e4, 5e4, 5e4))
    assert max(terrain.elevation_m.shape) < 125
    assert terrain.at([570, 700], 0) == pytest.approx([slope(570, 0), np.nan], abs=0.02, nan_ok=True)
    assert np.isnan(sample_elevation(path, [-117, 63], [46.78, 0])).all()


@pytest.mark.parametrize(("cell", "most"), [(1, dem.MAX_CELLS), (6, 400)])
def test_coarsening_keeps_the_highest_ground(tif, monkeypatch, cell, most):
    monkeypatch.setattr(dem, "MAX_CELLS", most)
    path = tif(cell=cell, ground=lambda x, y: np.where(np.hypot(x - 13, y - 22) < 0.75 * cell, 860, 800))
    terrain, assumptions = read_terrain(path, FRAME, BOUNDS)
    assert terrain.cell_m >= 5 and terrain.elevation_m.size < 1.3 * most
    assert terrain.at(13, 22) == pytest.approx(860)
    assert np.nanmin(terrain.elevation_m) == 800
    assert "highest ground" in "".join(assumptions)


@pytest.mark.parametrize(("cell", "dip_m", "inside"), [(3, 1e-3, 0.9), (6, 1.01, 0.6), (90, 1.01, 0.003)])
@pytest.mark.parametrize("turn", [0, 25])
def test_resampling_blunts_no_peak(tif, turn, cell, dip_m, inside):
    rough = np.random.default_rng(0).exponential(5, (120, 120)) + 800
    path = tif(cell=cell, turn=turn, ground=lambda x, y: rough)
    with rasterio.open(path) as raster:
        centres = raster.transform @ np.meshgrid(np.arange(120) + 0.5, np.arange(120) + 0.5)
    lon, lat = Transformer.from_crs(32611, 4326, always_xy=True).transform(*centres)
    surface = read_terrain(path, FRAME, BOUNDS)[0].at(*FRAME.to_metres(lon, lat))
    assert np.isfinite(surface).mean() > inside
    assert np.nanmin(surface - rough) > -dip_m


def test_an_srtm_tile_is_placed_by_its_name(tmp_path):
    cells = np.add.outer(np.arange(1201), 2 * np.arange(1201) + 100).astype(">i2")
    cells[600, 600] = -32768
    tile = save(tmp_path / "n46w118.HGT", cells.tobytes())
    for path in (tile, zipped(tmp_path / "a.hgt.zip", {"N46W118.hgt": cells.tobytes()})):
        # 46.75 N is row 300 from the north, and 117.25 W is column 900.
        heights = sample_elevation(path, [-117.25, -117.5], [46.75, 46.5])
        assert heights == pytest.approx([100 + 300 + 1800, np.nan], nan_ok=True)
    with pytest.raises(InputError, match="placed by its name"):
        sample_elevation(tile.rename(tmp_path / "tile.hgt"), LON, LAT)


def without_crs(tif):
    with rasterio.open(path := tif()) as raster:
        profile, cells = raster.profile | {"crs": None}, raster.read()
    with rasterio.open(path, "w", **profile) as raster:
        raster.write(cells)
    return path


@pytest.mark.parametrize(
    ("make", "part"),
    [
        (without_crs, "no CRS"),
        (lambda tif: tif(frame=LocalFrame(-116, 46)), "does not reach the survey"),
        (lambda tif: tif(ground=lambda x, y: x * np.nan), "only no-data"),
        (lambda tif: tif(count=3, dtype="uint8", photometric="RGB"), "picture"),
        (lambda tif: tif(edit=lambda raster: raster.set_band_unit(1, "degrees")), "not a unit of height"),
        (lambda tif: save(tif(), tif().read_bytes()[:20_000]), "cut short"),
        (lambda tif: save(tif(), '<VRTDataset rasterXSize="1" rasterYSize="1"/>'), "neither a GeoTIFF"),
    ],
)
def test_an_unusable_dem_is_named(tif, make, part):
    with pytest.raises(InputError, match=f"--dem höhe 1.tif: .*{part}"):
        read_terrain(make(tif), FRAME, BOUNDS)

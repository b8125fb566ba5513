import numpy as np
import pytest
import rasterio
from pyproj import Transformer

from loiterplan_core.errors import InputError
from loiterplan_io.frame import LocalFrame
from loiterplan_io.terrain import resampling, sampling
from support.dem_files import (
    BOUNDS,
    FRAME,
    LAT,
    LON,
    X_M,
    Y_M,
    assert_slope,
    opened,
    read_terrain,
    sample_elevation,
    slope,
    write,
)
from support.surveys import save, zipped


@pytest.fixture
def tif(tmp_path):
    return lambda **options: write(tmp_path / "höhe 1.tif", **options)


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
    monkeypatch.setattr(sampling, "_BLOCK", 16)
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


@pytest.mark.parametrize(("cell", "most"), [(1, resampling.MAX_CELLS), (6, 400)])
def test_coarsening_keeps_the_highest_ground(tif, monkeypatch, cell, most):
    monkeypatch.setattr(resampling, "MAX_CELLS", most)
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
        (lambda tif: save(tif(), '<VRTDataset rasterXSize="1" rasterYSize="1"/>'), "not a GeoTIFF"),
    ],
)
def test_an_unusable_dem_is_named(tif, make, part):
    with pytest.raises(InputError, match=f"--dem höhe 1.tif: .*{part}"):
        read_terrain(make(tif), FRAME, BOUNDS)


@pytest.mark.parametrize("void", [np.nan, 0])
@pytest.mark.parametrize(("cell", "width"), [(10, 1), (10, 2), (2, 2)])
def test_a_seam_is_bridged_at_its_highest_neighbour(tif, void, cell, width):
    def edit(raster):
        cells = slope_cells.copy()
        cells[:, 200 : 200 + width] = cells[200 : 200 + width] = void
        raster.write(cells, 1)

    with rasterio.open(tif(cell=cell, size=400)) as whole:
        slope_cells = whole.read(1)
    terrain, notes = read_terrain(tif(cell=cell, size=400, edit=edit), FRAME, BOUNDS)
    x_m = np.arange(-100.0, 100)
    rise_m = terrain.at(x_m, 0.7 * x_m) - slope(x_m, 0.7 * x_m)
    assert rise_m.min() > -0.05 and rise_m.max() < 8
    assert "seam of no-data" in "".join(notes)


def test_no_data_is_sea_only_when_asked_and_only_beside_low_ground(tif):
    def island(x_m, y_m):
        crater = np.hypot(x_m - 250, y_m) < 40
        return np.where((x_m < -100) | crater, np.nan, 5 + 0.4 * (x_m + 100))

    path, places = tif(ground=island), ([-250, 250, 0], 0)
    plain = opened(path).resampled(FRAME, BOUNDS)
    assert plain.could_be_sea and plain.no_data_share == pytest.approx(0.35, abs=0.02)
    assert plain.terrain.at(*places) == pytest.approx([np.nan, np.nan, 45], nan_ok=True, abs=0.1)
    terrain, notes = read_terrain(path, FRAME, (-900, -900, 900, 900), no_data_is_sea=True)
    assert terrain.at(*places) == pytest.approx([0, np.nan, 45], nan_ok=True, abs=0.1)
    assert np.isnan(terrain.at(-640, 0)) and "taken as sea" in "".join(notes)


def test_flooding_a_fine_dem_keeps_the_top_of_a_cliff(tif):
    path = tif(cell=1, ground=lambda x, y: np.where(x < 1, np.nan, np.where(x < 3, 45, 10)))
    assert read_terrain(path, FRAME, BOUNDS, no_data_is_sea=True)[0].at([-30, 2], 0).tolist() == [0, 45]


def test_heights_above_the_ellipsoid_are_named(tif):
    assert "ellipsoid" in assert_slope(tif(crs=4979, cell=1 / 3600))[1]
    assert "ellipsoid" not in assert_slope(tif(crs="EPSG:4326+5773", cell=1 / 3600))[1]

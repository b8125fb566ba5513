import gzip
import io
import tarfile

import numpy as np
import pytest
import rasterio
from pyproj import CRS
from rasterio.windows import Window

from loiterplan_core.errors import InputError
from loiterplan_io.terrain import downloads
from support.dem_files import (
    BOUNDS,
    FRAME,
    assert_slope,
    opened,
    read_terrain,
    sample_elevation,
    slope,
    write,
)
from support.surveys import save, zipped


def quarters(tmp_path, overlap=0):
    """The slope as four tiles that meet at the frame's origin."""
    (folder := tmp_path / "tiles").mkdir()
    with rasterio.open(write(tmp_path / "whole.tif")) as whole:
        for left, top in ((0, 0), (60, 0), (0, 60), (60, 60)):
            window = Window(left, top, 60 + overlap * (not left), 60 + overlap * (not top))
            size = {
                "width": window.width,
                "height": window.height,
                "transform": whole.transform @ rasterio.Affine.translation(left, top),
            }
            with rasterio.open(folder / f"t_{left}_{top}.tif", "w", **(whole.profile | size)) as tile:
                tile.write(whole.read(window=window))
    return sorted(folder.iterdir())


def contents(*paths):
    return {path.name: path.read_bytes() for path in paths}


def tarred(path, members, mode="w:gz"):
    with tarfile.open(path, mode) as tar:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return path


@pytest.mark.parametrize("overlap", [0, 1])
def test_tiles_are_joined_with_no_step_between_them(tmp_path, overlap):
    tiles = quarters(tmp_path, overlap)
    zip_of_zips = {
        f"{tile.stem}.zip": zipped(tmp_path / "t.zip", {"dem.tif": tile.read_bytes()}).read_bytes()
        for tile in tiles
    }
    for source in (
        tiles,
        tmp_path / "tiles",
        zipped(tmp_path / "a.zip", contents(*tiles)),
        zipped(tmp_path / "b.zip", zip_of_zips),
        tarred(tmp_path / "a.tar.gz", contents(*tiles)),
        tarred(tmp_path / "a.tar", contents(*tiles), "w"),
    ):
        assert "joined from 4 files" in assert_slope(source)[1]


def test_a_missing_tile_is_unknown_and_is_never_sea(tmp_path):
    terrain, _ = read_terrain(quarters(tmp_path)[1:], FRAME, BOUNDS, no_data_is_sea=True)
    assert np.isnan(terrain.at([-150, 150, -150], [150, 150, -150])).tolist() == [True, False, False]


def test_files_on_different_grids_fill_in_for_each_other(tmp_path):
    west = write(tmp_path / "w.tif", ground=lambda x, y: np.where(x < 60, slope(x, y), np.nan))
    east = write(tmp_path / "e.tif", 4326, 1e-4, ground=lambda x, y: np.where(x > -60, slope(x, y), np.nan))
    assert "differ" not in assert_slope([west, east], tolerance_m=1.5)[1]


@pytest.mark.parametrize("grid", [{}, {"crs": 4326, "cell": 1e-4}])
def test_where_files_disagree_the_higher_counts_and_that_is_said(tmp_path, grid):
    low = write(tmp_path / "low.tif", ground=lambda x, y: slope(x, y) - 40, **grid)
    assert "differ by over" in assert_slope([low, write(tmp_path / "high.tif")])[1]


@pytest.mark.parametrize(
    ("heights", "other"),
    [("A_dem", "A_num"), ("A_DSM", "A_STK"), ("C_DEM", "AUX/C_DEM_HEM"), ("v_dtm", "v_odd")],
)
def test_a_quality_layer_is_passed_over(tmp_path, heights, other):
    quality = write(tmp_path / "q.tif", ground=lambda x, y: 0 * x + 2000)
    members = {f"{other}.tif": quality.read_bytes(), f"{heights}.tif": write(tmp_path / "h.tif").read_bytes()}
    assert (
        f"{other}.tif' passed over" in assert_slope(zipped(tmp_path / "a.zip", members | {"a.txt": "Hi"}))[1]
    )


def test_two_layers_that_could_each_be_the_heights_are_refused(tmp_path):
    content = write(tmp_path / "h.tif").read_bytes()
    with pytest.raises(InputError, match="any could hold the heights"):
        opened(zipped(tmp_path / "a.zip", {"one/a.tif": content, "two/a.tif": content}))


@pytest.mark.parametrize(
    ("driver", "suffix"), [("EHdr", "bil"), ("HFA", "img"), ("AAIGrid", "asc"), ("AAIGrid", "txt")]
)
def test_other_formats_read_alike_loose_and_packed(tmp_path, driver, suffix):
    (folder := tmp_path / "höhe").mkdir()
    path = write(folder / f"grün 1.{suffix}", driver=driver)
    assert_slope(path)
    assert_slope(zipped(tmp_path / "a.zip", contents(*folder.iterdir())))


def test_a_compressed_grid_keeps_the_prj_beside_it(tmp_path):
    path = write(tmp_path / "a.asc", driver="AAIGrid")
    assert_slope(save(tmp_path / "a.asc.gz", gzip.compress(path.read_bytes())))


@pytest.mark.parametrize(("driver", "suffix"), [("AAIGrid", "asc"), ("XYZ", "xyz")])
def test_a_grid_with_no_crs_takes_the_flag_or_a_prj(tmp_path, driver, suffix):
    path = save(tmp_path / f"bare.{suffix}", write(tmp_path / f"a.{suffix}", driver=driver).read_bytes())
    with pytest.raises(InputError, match="--dem-crs"):
        opened(path)
    assert_slope(path, crs="32611")
    save(tmp_path / "bare.prj", CRS(32611).to_wkt("WKT1_ESRI"))
    assert_slope(path, crs="32612")


def test_side_files_count_in_an_archive_as_they_do_loose(tmp_path):
    path = write(tmp_path / "a.tif", ground=lambda x, y: slope(x, y) / 0.3048, profile="BASELINE", tfw="YES")
    band = '<PAMRasterBand band="1"><UnitType>ft</UnitType></PAMRasterBand>'
    save(tmp_path / "a.tif.aux.xml", f"<PAMDataset>{band}</PAMDataset>")
    save(tmp_path / "a.prj", CRS(32611).to_wkt("WKT1_ESRI"))
    for source in (zipped(tmp_path / "a.zip", contents(*tmp_path.iterdir())), path):
        assert "converted from ft" in assert_slope(source)[1]


def test_the_unit_of_an_ascii_grid_comes_from_its_prj_or_the_flag(tmp_path):
    path = write(tmp_path / "a.asc", ground=lambda x, y: slope(x, y) / 0.3048, driver="AAIGrid")
    assert_slope(path, unit="ft")
    save(tmp_path / "a.prj", CRS("EPSG:32611+8228").to_wkt("WKT1_ESRI"))
    assert_slope(path)
    save(tmp_path / "a.prj", "Projection UTM\nZone 11\nDatum WGS84\nZunits FEET\nUnits METERS\nParameters\n")
    assert_slope(path)


def test_a_download_that_is_cut_short_or_too_large_is_refused(tmp_path, monkeypatch):
    whole = tarred(tmp_path / "a.tgz", contents(write(tmp_path / "a.tif")))
    grid = write(tmp_path / "a.asc", driver="AAIGrid")
    for path in (save(tmp_path / "b.tgz", whole.read_bytes()[:3000]), save(grid, grid.read_bytes()[:9000])):
        with pytest.raises(InputError, match="cut short"):
            sample_elevation(path, FRAME.lon, FRAME.lat)
    monkeypatch.setattr(downloads, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="Unpack it"):
        opened(whole)


def test_a_members_name_cannot_lead_out_of_the_temporary_folder(tmp_path):
    content = write(tmp_path / "a.tif").read_bytes()
    assert_slope(tarred(tmp_path / "a.tgz", {f"../../..{tmp_path}/out.tif": content}))
    assert not (tmp_path / "out.tif").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_grid_saved_by_a_windows_editor_is_read(tmp_path, encoding):
    path = write(tmp_path / "a.asc", driver="AAIGrid")
    assert_slope(save(path, path.read_text().replace("\n", "\r\n").encode(encoding)))


def test_a_fine_tile_raises_the_nodes_on_its_neighbour(tmp_path):
    def wall(x_m, y_m):
        return np.where(np.maximum(abs(x_m), abs(y_m)) > 57, 860, 800)

    paths = [
        write(tmp_path / "fine.tif", cell=1, ground=wall),
        write(tmp_path / "wide.tif", ground=lambda x, y: 0 * x + 800),
    ]
    terrain, _ = read_terrain(paths, FRAME, BOUNDS)
    assert terrain.at([59.4, 0, 0, 150], [0, -59.4, 0, 0]) == pytest.approx([860, 860, 800, 800])

import re
import tomllib

import pytest

from loiterplan import InputError
from loiterplan.cli.options import PANELS
from loiterplan.settings.layers import FLAGS, config_template, load_settings


def test_flags_beat_the_file_which_beats_the_preset(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text(
        'preset = "paper"\nuavs = 4\nseed = 1\n[limits]\nmin_height_m = 120\n[radio]\nmax_power_mw = 40\n'
    )
    settings = load_settings(path, uavs="auto", seed="2")
    assert (settings.uavs, settings.seed, settings.objective) == (None, 2, "energy")
    assert (settings.limits.min_height_m, settings.limits.max_height_m) == (120, 300)
    assert (settings.radio.max_power_mw, settings.radio.sensitivity_dbm) == (40, -72)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_alike_and_its_paths_start_beside_it(tmp_path, encoding):
    path = tmp_path / "調査 2" / "my settings.toml"
    path.parent.mkdir()
    path.write_bytes("# Müller's farm\r\n[site]\r\nwind_mps = 4\r\ndem = 'hills.tif'\r\n".encode(encoding))
    site = load_settings(path).site
    assert (site.wind_mps, site.dem) == (4, [path.parent / "hills.tif"])


def test_the_template_changes_nothing_and_holds_every_setting():
    assert load_settings(tomllib.loads(config_template())) == load_settings()
    every = tomllib.loads(re.sub(r"(?m)^# (\w+ = |\[\[)", r"\1", config_template()))
    for name, value in load_settings().model_dump().items():
        assert set(every[name]) == set(value) if isinstance(value, dict) else name in every
    del every["preset"], every["flights"], every["uav"][0]["lap_s"]
    assert load_settings(every).site.home == (52.05, 5.05, 12)


def test_every_flag_gives_a_setting():
    assert {flag.name for panel in PANELS.values() for flag in panel} == {*FLAGS, "config"}


@pytest.mark.parametrize(
    ("config", "flags", "message"),
    [
        ({"limits": {"max_heigth_m": 90}}, {}, "did you mean limits.max_height_m"),
        ({"wind_mps": 3}, {}, "did you mean site.wind_mps"),
        ({"limits": {"min_height_m": 150}}, {}, r"min_height_m \(150\) is above max_height_m \(120\)"),
        ({"site": {"wind_mps": True}}, {}, "site.wind_mps: must be a number"),
        ({"limits": 3}, {}, "must be a table"),
        ({"uav": [{"cruise_mps": 40}]}, {}, "outside the aircraft's airspeed range"),
        (None, {"wind": "nan"}, "--wind"),
        (None, {"uavs": "0"}, "--uavs"),
        (None, {"uavs": "many"}, "--uavs: must be a whole number"),
        (None, {"uavs": "5000"}, "more than the limit"),
        (None, {"home": "-117.08,46.78"}, "latitude comes first"),
        (None, {"home": "46,78,-117,08"}, "decimal points"),
        (None, {"home": "46.78 -117.08"}, "commas between them"),
        (None, {"dem_unit": "yards"}, "--dem-unit: should be"),
        (None, {"radio": "wifi"}, "--radio: 'wifi' is unknown. Choose one of xbee3"),
        (None, {"autopilot": "px4"}, "--landing-heading"),
        (None, {"laps": "3", "rota_laps": "5"}, "before the rota"),
    ],
)
def test_a_bad_setting_is_named(config, flags, message):
    with pytest.raises(InputError, match=message):
        load_settings(config, **flags)


def test_words_and_keys_are_taken_in_any_letter_case(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text(
        'Method = "Paper"\nautopilot = " PX4"\n[Site]\nLanding_Heading_Deg = 9\n[survey]\nlayer = "Aa"\n'
    )
    settings = load_settings(path, objective="ENERGY")
    assert (settings.method, settings.autopilot, settings.objective) == ("paper", "px4", "energy")
    assert (settings.site.landing_heading_deg, settings.survey.layer) == (9, "Aa")
    assert load_settings(preset="Paper") == load_settings(preset="paper")
    with pytest.raises(InputError, match="set twice"):
        load_settings({"seed": 1, "Seed": 2})


@pytest.mark.parametrize(
    "text",
    [
        "seed = " + "[" * 50_000 + "]" * 50_000,
        "seed = " + "{a = " * 50_000 + "1" + "}" * 50_000,
        "seed" + ".a" * 50_000 + " = 1",
        "[site" + '."a"' * 50_000 + "]",
        "seed = " + "[" * 200 + "]" * 200,
    ],
    ids=range(5),
)
def test_a_config_nested_without_end_is_refused(tmp_path, text):
    (path := tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match="too deeply"):
        load_settings(path)

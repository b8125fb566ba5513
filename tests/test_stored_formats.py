"""What users stored with a released version must open, whole, for good."""

import json
import tomllib
from pathlib import Path

import pytest

import loiterplan
from loiterplan.settings.layers import load_settings
from loiterplan_io.plan.document import VERSION

STORED = Path(__file__).parent / "stored"


def assert_holds(new, old):
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value)
    elif isinstance(old, list):
        for new_item, old_item in zip(new, old, strict=True):
            assert_holds(new_item, old_item)
    else:
        assert new == old


@pytest.mark.parametrize("name", sorted(path.name for path in STORED.glob("plan-*.json")))
def test_a_stored_plan_passes_its_checks_and_is_exported_whole(tmp_path, name):
    """Its id stays the same too, since briefings and aircraft already carry it."""
    written = loiterplan.load_plan(STORED / name).write(tmp_path)[0]
    stored = json.loads((STORED / name).read_text("utf-8"))
    assert_holds(json.loads(written.read_text("utf-8")), stored | {"version": VERSION})


def test_every_version_of_the_plan_has_a_fixture():
    versions = {json.loads(path.read_bytes())["version"] for path in STORED.glob("plan-*.json")}
    assert versions == set(range(1, VERSION + 1))


def test_a_stored_config_for_collect_keeps_every_value():
    path = STORED / "config-v1-collect.toml"
    assert_holds(load_settings(path).model_dump(mode="json"), tomllib.loads(path.read_text("utf-8")))


def test_a_stored_config_keeps_every_value():
    stored = tomllib.loads((STORED / "config-v1.toml").read_text("utf-8"))
    site = stored["site"]
    site["dem"] = [str(STORED / site["dem"])]
    site["no_fly"], site["area"] = (
        [str(STORED / name) for name in site["no_fly"]],
        [str(STORED / site["area"])],
    )
    assert_holds(load_settings(STORED / "config-v1.toml").model_dump(mode="json"), stored)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_plan_saved_again_on_windows_opens(tmp_path, encoding):
    path = tmp_path / "план 1.json"
    path.write_bytes(
        (STORED / "plan-v1-study.json").read_text("utf-8").replace("\n", "\r\n").encode(encoding)
    )
    assert loiterplan.load_plan(path).summary == loiterplan.load_plan(STORED / "plan-v1-study.json").summary


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 3', "Upgrade loiterplan"),
        ('"format": "loiterplan"', '"format": "other"', "not a loiterplan plan"),
        ('"slots": [', '"slots": ', "not valid JSON"),
        ('"radius_m":', '"radius_m":NaN,"x":', "uavs.0.radius_m"),
        ('"id":"uav-1"', '"id":"../uav-1"', "uavs.0.id"),
    ],
)
def test_a_damaged_or_later_plan_is_refused_with_its_cause(tmp_path, old, new, message):
    path = tmp_path / "plan.json"
    path.write_text((STORED / "plan-v1-study.json").read_text("utf-8").replace(old, new, 1), "utf-8")
    with pytest.raises(loiterplan.InputError, match=message):
        loiterplan.load_plan(path)

"""Whatever a release offered to other programs is still offered."""

import json

import pytest

from support.cases import ROOT
from support.surface import OBSERVERS, observed

RELEASES = [json.loads(path.read_bytes()) for path in sorted((ROOT / "tests/stored").glob("surface-*.json"))]


@pytest.mark.parametrize("part", OBSERVERS)
def test_nothing_released_is_withdrawn_or_newly_required(part, tmp_path):
    now = observed(part, tmp_path)
    required = now.pop("required", set())
    assert RELEASES
    for release in RELEASES:
        then = dict(release[part])
        required_then = set(then.pop("required", []))
        withdrawn = {subject: sorted(set(offered) - now[subject]) for subject, offered in then.items()}
        assert {subject: lost for subject, lost in withdrawn.items() if lost} == {}

        callables = {*then.get("functions", []), *then.get("commands", [])}
        assert [need for need in required - required_then if need.rpartition(":")[0] in callables] == []

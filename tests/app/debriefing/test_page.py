import pytest

import loiterplan
from loiterplan_io.plan.file import plan_json
from support.following import crowded_plan, follow
from support.logged_flights import answers, fly, tlog_bytes, write_records

browsers = pytest.importorskip("support.chromium")
NAME = "<img src=x onerror=alert(1)>{{ 7 * 7 }}"


@pytest.mark.skipif(not browsers.CHROMIUM, reason="Chromium is not installed")
def test_the_page_shows_the_track_the_signal_and_each_cause_with_names_as_text(tmp_path):
    plan = crowded_plan(laps=2)
    plan.devices[0].id = plan.slots[0].device = NAME
    moments = fly(plan, "flight-1", rate_hz=2)
    (tmp_path / "plan.json").write_text(plan_json(plan))
    (tmp_path / "log").write_bytes(tlog_bytes(plan, moments))
    records = answers(
        plan, moments, follow(plan, "flight-1", moments), lambda name: 99 if name == NAME else 2
    )
    loiterplan.debrief(tmp_path, tmp_path / "log", received=write_records(tmp_path / "got", records)).write(
        tmp_path
    )
    with browsers.chromium() as browser:
        page = browsers.open_offline(browser, tmp_path / "debrief.html", browsers.PHONE)
        assert "Flown" in page.inner_text(".legend") and "Nothing received" in page.inner_text(".legend")
        assert page.get_attribute("#signal figure > svg .heard", "d").count("M") == 15
        assert page.inner_text("#left button") == NAME
        page.click("#left button")
        assert "never heard" in page.inner_text(".leaflet-popup")
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        assert (page.errors, page.asked) == ([], [])

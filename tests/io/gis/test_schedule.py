import csv
import io

import pandas as pd
import pytest

from loiterplan_io.gis.schedule import schedule_columns, schedule_csv
from support.drawn_plans import ON_THE_CLOCK, drawn_plan, on_the_clock, rename
from support.tour_plan import tour_plan

FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(1)", " =1+1", "\t=1+1", "a;=1+1;", "a\n=1+1", 'a;"=1+1', "＝1+1"]


def read(plan):
    return pd.read_csv(io.BytesIO(schedule_csv(plan).encode()), dtype={"device": str})


def test_every_slot_of_the_rota_has_a_row():
    plan = drawn_plan(rota_laps=4)
    names = ["device", "uav", "lap", "from_deg", "width_deg", "power_mw", "margin_db"]
    table = read(plan)
    assert sorted(table[names].values.tolist()) == sorted([getattr(s, n) for n in names] for s in plan.slots)
    assert table.query("device == 's1'").longest_wait_laps.tolist() == [2, 2]
    assert set(table.airtime_s) == {50 / 100}
    assert (10 ** (table.power_dbm / 10)).tolist() == pytest.approx(table.power_mw.tolist(), rel=2e-4)


def test_rows_come_in_the_order_flown():
    # Four slots of 45° on each ring, starting at 337.5°, 67.5°, 157.5° and 247.5°. Rings are entered at 180°.
    table = read(drawn_plan(12))
    clockwise, anticlockwise = table.query("uav == 'uav-1'"), table.query("uav == 'uav-2'")
    assert clockwise.entry_deg.tolist() == [247.5, 337.5, 67.5, 157.5]
    assert clockwise.exit_deg.tolist() == [292.5, 22.5, 112.5, 202.5]
    assert anticlockwise.entry_deg.tolist() == [112.5, 22.5, 292.5, 202.5]
    assert anticlockwise.exit_deg.tolist() == [67.5, 337.5, 247.5, 157.5]


def test_a_tour_has_its_legs_and_rings_in_flying_order():
    plan = tour_plan()
    plan.slots.reverse()
    table = read(plan).fillna(-1)
    assert table[["flight", "step", "lap", "device", "entry_deg", "from_m", "length_m"]].values.tolist() == [
        ["flight-1", 3, 0, "a", 80, -1, -1],
        ["flight-1", 3, 0, "b", 190, -1, -1],
        ["flight-1", 3, 1, "b", 190, -1, -1],
        ["flight-1", 6, -1, "d", -1, 275, 50],
        ["flight-1", 10, 0, "c", 102, -1, -1],
        ["flight-2", 2, -1, "b", -1, 275, 50],
    ]
    assert (
        table.query("device == 'b'")[["demand", "amount", "airtime_s"]].values.tolist()
        == [[6000, 2000, 2]] * 3
    )


def test_airtime_counts_the_overhead_of_frames():
    # A full frame is 120 bytes in 1 s, so 50 bytes and their overhead take 70 / 120 s.
    plan = drawn_plan()
    plan.radio = plan.radio.model_copy(update={"rate": 100, "frame_bytes": 100, "overhead_bytes": 20})
    plan.uavs[1].rate = 200
    airtimes_s = read(plan).groupby("uav").airtime_s.max().tolist()
    assert airtimes_s == pytest.approx([70 / 120, 50 / 200, 70 / 120], abs=1e-6)


def test_a_sensors_times_are_in_minutes():
    row = read(on_the_clock(drawn_plan())).set_index("device").loc["s4"]
    assert row[list(ON_THE_CLOCK)].to_dict() == ON_THE_CLOCK


@pytest.mark.parametrize("separator", ",;\t")
def test_no_cell_is_a_formula_whatever_the_spreadsheet_splits_on(separator):
    text = schedule_csv(rename(drawn_plan(), FORMULAS))
    cells = [cell for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator) for cell in row]
    assert [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@＝"))] == []
    assert text.count("1+1") == 2 * 9


def test_other_ids_are_written_exactly_and_labelled_as_text():
    names = ["007", "3-1", 'a,"b"', "'t Zand", "two\nlines", "Zoë 北"]
    labels = read(rename(drawn_plan(), names)).set_index("device").label
    assert labels[names].tolist() == [f"sensor {name}" for name in names]


def test_the_columns_are_not_escaped():
    assert set(FORMULAS) <= set(schedule_columns(rename(drawn_plan(), FORMULAS))["device"])


def test_only_text_beyond_ascii_gets_a_byte_order_mark():
    assert schedule_csv(drawn_plan()).startswith("uav,")
    assert schedule_csv(rename(drawn_plan(), ["Zoë"])).startswith("\ufeffuav,")


def test_a_plan_with_no_slots_keeps_the_header():
    table = read(drawn_plan(1, 1))
    assert table.empty
    assert "power_mw" in table

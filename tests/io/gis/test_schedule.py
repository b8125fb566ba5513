import csv
import io

import pandas as pd
import pytest

from loiterplan_io.gis.schedule import schedule_columns, schedule_csv
from support.drawn_plans import drawn_plan, rename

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
    # Four slots of 45° on each ring, starting at 337.5°, 67.5°, 157.5° and 247.5°.
    table = read(drawn_plan(12))
    clockwise, anticlockwise = table.query("uav == 'uav-1'"), table.query("uav == 'uav-2'")
    assert clockwise.entry_deg.tolist() == [67.5, 157.5, 247.5, 337.5]
    assert clockwise.exit_deg.tolist() == [112.5, 202.5, 292.5, 22.5]
    assert anticlockwise.entry_deg.tolist() == [292.5, 202.5, 112.5, 22.5]
    assert anticlockwise.exit_deg.tolist() == [247.5, 157.5, 67.5, 337.5]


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

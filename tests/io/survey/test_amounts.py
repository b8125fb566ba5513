"""Demands with units, and each sensor's extra loss."""

import pytest

from loiterplan.settings.layers import load_settings
from loiterplan_core.errors import InputError
from support.surveys import read, refusal, said, save


@pytest.fixture
def column(tmp_path):
    def write(header, *cells):
        rows = [f"s{n};46.1234;7.123{n};{cell}" for n, cell in enumerate(cells)]
        return save(tmp_path / "s.csv", "\n".join([f"id;lat;lon;{header}", *rows]))

    return write


@pytest.mark.parametrize(
    ("text", "size"),
    [("7", 7), ("7B", 7), ("1.1kB", 1100), ("2 KB", 2000), ("1.5MB", 1.5e6), ("1GB", 1e9), ("2KiB", 2048),
     ("1 MiB", 2**20), ("3 kilobytes", 3000), ("2 Mo", 2e6), ("1e3", 1000), ("1e3kB", 1e6)],
)  # fmt: skip
def test_a_demand_has_the_same_size_wherever_it_is_written(column, text, size):
    assert load_settings(demand=text).survey.demand == size
    assert load_settings({"radio": {"default_demand": text}}).radio.default_demand == size
    assert read(column("demand", text)).demand.tolist() == [size]


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("200kb", "bits"),
        ("2 Mbit", "bits"),
        ("8b", "bits"),
        ("200k", "kB"),
        ("10O", "kB"),
        ("2kB/s", "number"),
    ],
)
def test_bits_and_unknown_units_are_refused(column, text, why):
    with pytest.raises(InputError, match=f"--demand.*{why}"):
        load_settings(demand=text)
    message = refusal(column("demand", 5, text))
    assert "row 3" in message and why in message


@pytest.mark.parametrize(
    ("header", "size"),
    [
        ("Demand (MB)", 1e6),
        ("demand_kB", 1000),
        ("demandKiB", 1024),
        ("DEMAND_KB", 1000),
        ("demand_ki_b", 1024),
        ("demand [bytes]", 1),
    ],
)
def test_a_unit_in_the_header_applies_to_cells_that_have_none(column, header, size):
    survey = read(column(header, 2, "3 kB", ""), default_demand=9)
    assert survey.demand.tolist() == [2 * size, 3000, 9]


def test_doubtful_units_are_named(column):
    survey = read(column("data_kb", 2), demand_column="data_kb")
    assert survey.demand.tolist() == [2000] and "bits" in survey.warnings[0]
    assert "bits" in refusal(column("data (Mbit)", 2), demand_column="data (Mbit)")
    assert "with no unit" in said(read(column("demand", "2 MB", 3)))


def test_a_decimal_comma_goes_with_a_unit(column):
    assert read(column("demand", "1,5 MB", "2,25kB")).demand.tolist() == [1.5e6, 2250]


def test_the_extra_loss_is_zero_unless_a_column_gives_it(column):
    assert read(column("Loss (dB)", 6, "", "2.5 dB")).loss_db.tolist() == [6, 0, 2.5]
    assert read(column("canopy", 6)).loss_db.tolist() == [0]
    assert read(column("canopy", 6), loss_column="canopy").loss_db.tolist() == [6]
    assert "--loss-column" in said(read(column("extra_loss_db", 6)))


def test_a_signal_strength_does_not_pass_for_a_loss(column):
    assert "outside -30" in refusal(column("loss_db", -95))
    assert "not in dB" in refusal(column("loss_db", "5 dBm"))
    assert "a gain" in said(read(column("loss_db", -3)))


def test_a_unit_may_have_a_column_of_its_own_or_lead_the_header(column):
    assert read(column("demand;demand_unit", "2;MB", "3;KiB", "4;")).demand.tolist() == [2e6, 3072, 4]
    assert read(column("demand;unit", "2;north barn")).demand.tolist() == [2]
    assert read(column("kB per day", 2), demand_column="kB per day").demand.tolist() == [2000]

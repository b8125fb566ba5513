"""What the columns say of each sensor in numbers: its demand, extra loss and freshness."""

import re

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.errors import InputError
from loiterplan_io.byte_units import UNIT, split_unit, unit_bytes
from loiterplan_io.survey.columns import columns_called, demand_columns, require_column, squeezed
from loiterplan_io.survey.layer import Column, Layer
from loiterplan_io.survey.model import SurveyOptions
from loiterplan_io.survey.numbers import decimal_mark, is_blank, parse_numbers
from loiterplan_io.survey.wording import counted, listed, named
from loiterplan_io.text import quoted

MAX_DEMAND = 1e15
MIN_LOSS_DB = -30.0  # lower is likelier a signal strength, which would make every link look safe
MAX_LOSS_DB = 200.0
_HEAVY_LOSS_DB = 60.0


def _find(layer: Layer, asked: str | None, by_default: list[str], role: str) -> str | None:
    flag = f"--{role}-column"
    found = by_default if asked is None else [require_column(asked, list(layer.columns), flag)]
    if (
        len(found) > 1
        and not layer.settled
        and len({tuple(map(str, layer.columns[header])) for header in found}) > 1
    ):
        raise InputError(f"the {role} could be in any of {named(found)}. Choose with {flag}.")
    if not found:
        return None
    layer.used[role] = found[0]
    return found[0]


def _fault(layer: Layer, role: str, record: int, fault: str) -> InputError:
    header = layer.used[role]
    cell = layer.columns[header][record]
    return InputError(f"{layer.where(record)}: the {role} {quoted(cell)} in {quoted(header)} {fault}.")


def _numbers(layer: Layer, role: str, records: Ints) -> tuple[Floats, dict[int, str]]:
    """A column's numbers, NaN where blank, and the unit of each cell that has one."""
    cells: Column = layer.cells(layer.used[role], records)
    parsed = parse_numbers(cells, decimal_mark(cells[:500]) or layer.decimal_mark)
    units: dict[int, str] = {}
    if parsed.faults:
        cells = list(cells)
        for index in parsed.faults:
            if isinstance(cells[index], str) and (split := split_unit(cells[index]))[1]:
                cells[index], units[index] = split
        parsed = parse_numbers(cells, decimal_mark(cells[:500]) or layer.decimal_mark)
    faults = parsed.faults | dict.fromkeys(np.flatnonzero(np.isinf(parsed.values)).tolist(), "is infinite")
    if faults:
        index = min(faults)
        raise _fault(layer, role, records[index], f"{faults[index]}. Write a plain number")
    if parsed.grouped is not None:
        layer.warnings.append(
            f"In {quoted(layer.used[role])}, {quoted(cells[parsed.grouped])} is read as "
            f"{parsed.values[parsed.grouped]:.0f}, since the file marks decimals the other way."
        )
    return parsed.values + 0.0, units  # no negative zero


def _refuse(layer: Layer, role: str, records: Ints, wrong: list[int] | Ints, fault: str) -> None:
    if len(wrong):
        raise _fault(layer, role, records[wrong[0]], fault)


def _header_bytes(layer: Layer, header: str) -> int | None:
    """The bytes in the unit that a header names, as `Demand (MB)` does."""
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z])|(?i:(?<=demand))", " ", header)
    spaced = re.sub(r"(?i)(?<![a-z])([kmg]i?)[ _.](b)(?![a-z])", r"\1\2", spaced)  # kB in snake case is k_b
    units = [word for word in re.findall(r"[^\W\d_]+", spaced) if UNIT.fullmatch(word)]
    # These are as likely labels, as in demand_b, or words.
    units = [unit for unit in units if unit not in ("b", "o", "O", "mo", "go")]
    if not units:
        return None
    unit = units[0]
    if unit.endswith("b"):
        # Headers are often all in small letters, so this is seldom bits. Bytes are the larger reading.
        layer.warnings.append(
            f"The {unit} of {quoted(header)} is read as {unit_bytes(unit.upper()):,} bytes. "
            "If it means bits, divide the column by 8."
        )
        return unit_bytes(unit.upper())
    try:
        size = unit_bytes(unit)
    except ValueError as error:
        raise InputError(f"the column {quoted(header)} {error}.") from None
    if size > 1:
        layer.assumptions.append(f"The numbers in {quoted(header)} are in {unit}, of {size:,} bytes each.")
    return size


def _units_beside(layer: Layer, records: Ints) -> dict[int, str]:
    """The units in a column of their own, such as `demand_unit`."""
    headers, name = list(layer.columns), squeezed(layer.used["demand"])
    beside = headers[headers.index(layer.used["demand"]) + 1 :][:1]
    for header in headers:
        is_own = squeezed(header) in (f"{name}unit", f"{name}units")
        if is_own or (header in beside and squeezed(header) in ("unit", "units")):
            units = {
                i: str(cell).strip()
                for i, cell in enumerate(layer.cells(header, records))
                if not is_blank(cell)
            }
            if is_own or (
                units and all(UNIT.fullmatch(unit) and len(unit) > 1 for unit in set(units.values()) - {"B"})
            ):
                layer.assumptions.append(f"{quoted(header)} gives the unit of each demand.")
                return units
    return {}


def _bytes(layer: Layer, records: Ints) -> Floats:
    values, units = _numbers(layer, "demand", records)
    _refuse(layer, "demand", records, np.flatnonzero(values < 0), "is negative. Write zero or more")
    units = _units_beside(layer, records) | units
    header_size = _header_bytes(layer, layer.label(layer.used["demand"]))
    if units or (header_size or 1) > 1:
        sizes = np.full(len(values), float(header_size or 1))
        for index, unit in units.items():
            try:
                sizes[index] = unit_bytes(unit)
            except ValueError as error:
                raise _fault(layer, "demand", records[index], str(error)) from None
        bare = values > 0
        bare[list(units)] = False
        if header_size is None and bare.any() and sizes.max() > 1:
            layer.warnings.append(
                f"{counted(int(bare.sum()), 'demand')} with no unit, among others with one, read as bytes: "
                f"{layer.noun} {listed(layer.numbers[records[bare]])}."
            )
        values = np.round(np.minimum(values, 2 * MAX_DEMAND) * sizes, 6)  # 1.1 kB is 1100, not a hair more
        _refuse(layer, "demand", records, np.flatnonzero(values > MAX_DEMAND), "is too large")
    return values


def read_demand(layer: Layer, records: Ints, options: SurveyOptions) -> Floats:
    by_default = demand_columns(list(layer.columns))
    if options.demand is not None and options.demand_column is None:
        if by_default:
            layer.assumptions.append(
                f"--demand {options.demand:.15g} replaces the column {quoted(by_default[0])}."
            )
        return np.full(len(records), float(options.demand))
    fill = float(options.default_demand if options.demand is None else options.demand)
    if _find(layer, options.demand_column, by_default, "demand") is None:
        layer.assumptions.append(
            f"Each sensor's demand is the default, {fill:.15g} bytes; --demand or --demand-column sets it."
        )
        if similar := [header for header in layer.columns if "demand" in squeezed(header)]:
            layer.warnings.append(f"{named(similar)} is not used as the demand; --demand-column picks it.")
        return np.full(len(records), fill)
    demand = _bytes(layer, records)
    if (blank := np.isnan(demand)).any():
        rows = f"{layer.noun} {listed(layer.numbers[records[blank]])}"
        fact = f"{counted(int(blank.sum()), 'blank demand')} set to {fill:.15g} ({rows})"
        if options.demand is None:
            layer.warnings.append(f"{fact}; --demand with --demand-column sets another value.")
        else:
            layer.assumptions.append(f"{fact}.")
    return np.where(blank, fill, demand)


def read_loss_db(layer: Layer, records: Ints, options: SurveyOptions) -> Floats:
    """Each sensor's own extra loss, 0 where the survey gives none."""
    header = _find(layer, options.loss_column, columns_called(list(layer.columns), ["lossdb"]), "loss")
    if header is None:
        if similar := [name for name in layer.columns if squeezed(name).endswith("lossdb")]:
            layer.warnings.append(f"{named(similar)} is not used as the extra loss; --loss-column picks it.")
        return np.zeros(len(records))
    loss_db, units = _numbers(layer, "loss", records)
    _refuse(layer, "loss", records, [i for i, unit in units.items() if unit.lower() != "db"], "is not in dB")
    _refuse(
        layer,
        "loss",
        records,
        np.flatnonzero((loss_db < MIN_LOSS_DB) | (loss_db > MAX_LOSS_DB)),
        f"is outside {MIN_LOSS_DB:g} to {MAX_LOSS_DB:g} dB. Give the loss beyond the model's, such as 6",
    )
    for odd, meaning in (
        (loss_db < 0, "below 0, which is a gain and lengthens the range"),
        (loss_db > _HEAVY_LOSS_DB, f"above {_HEAVY_LOSS_DB:g} dB, on top of the path loss"),
    ):
        if odd.any():
            rows = listed(layer.numbers[records[odd]])
            layer.warnings.append(f"{quoted(header)} is {meaning}: {layer.noun} {rows}.")
    return np.where(np.isnan(loss_db), 0.0, loss_db)


def read_freshness(layer: Layer, records: Ints, options: SurveyOptions) -> Floats | None:
    if _find(layer, options.freshness_column, [], "freshness") is None:
        return None
    freshness, units = _numbers(layer, "freshness", records)
    _refuse(layer, "freshness", records, list(units), "is not a number. Write a plain number")
    _refuse(layer, "freshness", records, np.flatnonzero(freshness < 0), "is negative. Write zero or more")
    return freshness

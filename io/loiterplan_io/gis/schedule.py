"""schedule.csv: a row for each slot, in the order that they are flown."""

import csv
import io
import math
import re
from dataclasses import fields
from typing import Any

import numpy as np

from loiterplan_core.link.frames import Frames
from loiterplan_io.plan.document import PlanDocument, Radio
from loiterplan_io.plan.flights import RingSlot
from loiterplan_io.plan.visits import CLOCK_FIELDS, clock_figures, slot_ends_deg, slots_as_flown

# A spreadsheet runs a cell that starts with one of these signs. Where its separator is not the comma, it
# also starts a cell after a semicolon, a tab or a line end, whatever our quotes say.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=['"\s]*[=+\-@＝＋－＠])""")


def schedule_columns(plan: PlanDocument) -> dict[str, list[Any]]:
    """The table by column, with the survey's ids exactly as they are."""
    flown = slots_as_flown(plan)
    slots = [slot for flight in plan.flights for slot in flown[flight.id]]
    uav_by_id = {uav.id: uav for uav in plan.uavs}
    uavs = [uav_by_id[slot.uav] for slot in slots]
    device_by_id = {device.id: device for device in plan.devices}
    devices = [device_by_id[slot.device] for slot in slots]
    on_clock = [clock_figures(device) for device in devices]
    rings = {flight.id: flight.rings for flight in plan.flights}
    ends_deg = [
        slot_ends_deg(slot, rings[slot.flight][slot.step].clockwise) if isinstance(slot, RingSlot) else None
        for slot in slots
    ]

    def member(name: str) -> list[Any]:
        """Empty for a slot of the other kind."""
        return [vars(slot).get(name) for slot in slots]

    return {
        "uav": member("uav"),
        "lap": member("lap"),
        "device": member("device"),
        "from_deg": member("from_deg"),
        "width_deg": member("width_deg"),
        "entry_deg": [round(ends[0], 6) % 360 if ends else None for ends in ends_deg],
        "exit_deg": [round(ends[1], 6) % 360 if ends else None for ends in ends_deg],
        "channel": [uav.channel for uav in uavs],
        "demand": [device.demand for device in devices],
        "airtime_s": _airtimes_s(plan.radio, member("amount"), [uav.rate for uav in uavs]),
        "power_mw": [slot.power_mw for slot in slots],
        "power_dbm": [round(10 * math.log10(slot.power_mw), 3) + 0.0 for slot in slots],
        "margin_db": [slot.margin_db for slot in slots],
        "longest_wait_laps": [device.longest_wait_laps for device in devices],
        "lon": [device.lon for device in devices],
        "lat": [device.lat for device in devices],
        # A spreadsheet turns the ids 007 and 3-1 into a number and a date, but leaves these alone.
        "label": [f"sensor {slot.device}" for slot in slots],
        **{name: member(name) for name in ("flight", "step", "amount", "from_m", "length_m")},
        **{name: [figures[name] for figures in on_clock] for name in CLOCK_FIELDS},
    }


def _airtimes_s(radio: Radio, amounts: list[float], rates: list[float]) -> list[float]:
    """An aircraft with a rate of its own has no frames."""
    airtimes_s = np.divide(amounts, rates)
    if radio.frame_bytes is not None and radio.rate is not None:
        frames = Frames(**{field.name: getattr(radio, field.name) for field in fields(Frames)})
        airtimes_s = np.where(np.equal(rates, radio.rate), frames.upload_s(amounts), airtimes_s)
    return [round(airtime_s, 6) for airtime_s in airtimes_s.tolist()]


def schedule_csv(plan: PlanDocument) -> str:
    columns = schedule_columns(plan)
    for name in ("device", "label"):
        columns[name] = [_FORMULA.sub("'", text) for text in columns[name]]
    file = io.StringIO()
    csv.writer(file).writerow(columns)
    csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(zip(*columns.values(), strict=True))
    text = file.getvalue()
    # Excel needs the byte-order mark to read UTF-8; plain ASCII is spared it, as it trips simple parsers.
    return text if text.isascii() else "\ufeff" + text

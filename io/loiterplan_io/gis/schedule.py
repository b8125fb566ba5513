"""schedule.csv: a row for each slot, in the order that each aircraft meets them."""

import csv
import io
import math
import re
from typing import Any

from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.visits import entry_deg, exit_deg, slots_as_flown

# A spreadsheet runs a cell that starts with one of these signs. Where its separator is not the comma, it
# also starts a cell after a semicolon, a tab or a line end, whatever our quotes say.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=['"\s]*[=+\-@＝＋－＠])""")


def schedule_columns(plan: PlanDocument) -> dict[str, list[Any]]:
    """The table by column, with the survey's ids exactly as they are."""
    flown, by_id = slots_as_flown(plan), {device.id: device for device in plan.devices}
    slots = [slot for uav in plan.uavs for slot in flown[uav.id]]
    uavs = [uav for uav in plan.uavs for _ in flown[uav.id]]
    devices = [by_id[slot.device] for slot in slots]
    turns = list(zip(slots, (uav.clockwise for uav in uavs), strict=True))
    return {
        "uav": [slot.uav for slot in slots],
        "lap": [slot.lap for slot in slots],
        "device": [slot.device for slot in slots],
        "from_deg": [slot.from_deg for slot in slots],
        "width_deg": [slot.width_deg for slot in slots],
        "entry_deg": [round(entry_deg(*turn), 6) % 360 for turn in turns],
        "exit_deg": [round(exit_deg(*turn), 6) % 360 for turn in turns],
        "channel": [uav.channel for uav in uavs],
        "demand": [device.demand for device in devices],
        "airtime_s": [round(device.demand / uav.rate, 6) for device, uav in zip(devices, uavs, strict=True)],
        "power_mw": [slot.power_mw for slot in slots],
        "power_dbm": [round(10 * math.log10(slot.power_mw), 3) + 0.0 for slot in slots],
        "margin_db": [slot.margin_db for slot in slots],
        "longest_wait_laps": [device.longest_wait_laps for device in devices],
        "lon": [device.lon for device in devices],
        "lat": [device.lat for device in devices],
        # A spreadsheet turns the ids 007 and 3-1 into a number and a date, but leaves these alone.
        "label": [f"sensor {slot.device}" for slot in slots],
    }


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

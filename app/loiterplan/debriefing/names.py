"""Which of the plan's sensors a gateway's log means by a name."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence

from loiterplan_io.plan.document import Device

UNKNOWN = -1
_EUI_COLUMNS = ("deveui", "deviceeui", "eui")


def eui_of(device: Device) -> str | None:
    """From a column of the survey."""
    for name, value in device.attributes.items():
        if re.sub(r"[\W_]", "", name.lower()) in _EUI_COLUMNS and value:
            return str(value)
    return None


def _loosely(name: str) -> str:
    """Spreadsheets and network servers change case, add an apostrophe, and drop leading zeros."""
    text = unicodedata.normalize("NFKC", name).strip().removeprefix("'").casefold()
    digits = re.sub(r"^eui-|[-: ]", "", text)
    if re.fullmatch(r"[0-9a-f]{16}", digits):
        return digits
    return re.sub(r"^0*(\d+)(\.0)?$", r"\1", text)


def sensors_named(devices: Sequence[Device], senders: Sequence[tuple[str, ...]]) -> list[int]:
    """The row of each sender, or UNKNOWN. An exact id comes first, and a loose one only if it is unique."""
    exact = {device.id: {row} for row, device in enumerate(devices)}
    loose: dict[str, set[int]] = defaultdict(set)
    for row, device in enumerate(devices):
        for name in filter(None, (device.id, eui_of(device))):
            loose[_loosely(name)].add(row)
    ways: list[tuple[dict[str, set[int]], Callable[[str], str]]] = [(exact, str), (loose, _loosely)]

    def row_of(names: tuple[str, ...]) -> int:
        found = (rows.get(spell(name), ()) for rows, spell in ways for name in names)
        return next((min(rows) for rows in found if len(rows) == 1), UNKNOWN)

    return [row_of(names) for names in senders]

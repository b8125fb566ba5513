"""Recasts the command's output for someone who sees a dialog and a narrow log, not a terminal."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from .parameters import OPTIONS


def for_dialog(text: str, layer_names: Mapping[Path, str]) -> list[str]:
    """Names the user's layers in place of our copies, and the dialog's fields in place of flags."""
    for path, name in layer_names.items():
        text = text.replace(str(path), path.name).replace(path.name, f"“{name}”")
    # Placeholders such as LAT,LON go too: QGIS takes a point the other way round.
    text = re.sub(r"--home LAT,LON,[A-Z]+", "“Home elevation”", text)
    text = with_field_names(text, dict(OPTIONS.values()))
    lines = list(without_tables(text))
    if re.search(r"(?<![\w-])--[a-z]", text):
        lines.append("Options written with -- are set in the “Config file”; 'loiterplan init' writes one.")
    return lines


def with_field_names(text: str, labels: Mapping[str, str]) -> str:
    """`labels` has the label of the dialog's field for each flag."""
    for flag, label in labels.items():
        pattern = rf"(?<![\w-]){flag}( LAT,LON| DEG| FILE| SECONDS| ID| N)?(?![\w-])"
        text = re.sub(pattern, f"“{label.split(' (')[0]}”", text)
    return text


def without_tables(text: str) -> Iterator[str]:
    """The log wraps lines and joins spaces, so each row carries its own headings."""
    header: list[str] = []
    for line in filter(None, map(str.strip, text.splitlines())):
        cells = re.split("  +", line)
        if len(cells) == len(header):
            yield f"{cells[0]}: " + "; ".join(f"{header[n].lower()} {cells[n]}" for n in range(1, len(cells)))
        elif cells[0] in ("Aircraft", "Flight"):
            header = cells
        else:
            header = []
            yield line

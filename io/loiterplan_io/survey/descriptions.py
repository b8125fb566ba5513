"""Attributes that are written into a description, as ArcGIS and Google My Maps do in KML."""

import html
import re

from loiterplan_io.survey.columns import columns_called, squeezed
from loiterplan_io.survey.layer import Layer, columns_of
from loiterplan_io.text import quoted

_HOLDERS = ("description", "desc", "descriptio", "popupinfo", "cmt")
_ROW = re.compile(r"(?i)<tr\b")
_CELL = re.compile(r"(?i)<t[dh]\b[^<>]*>")
_BREAK = re.compile(r"(?i)<br\b[^<>]*>|</(?:p|li|div)>|\n")
_TAG = re.compile(r"<[^<>]*>")
_FIELD = re.compile(r"([^\W\d][^:=]{0,39}?)\s*[:=](?!//)\s*(.*)")
_MOST_FIELDS = 200


def _plain(markup: str) -> str:
    text = " ".join(html.unescape(_TAG.sub(" ", markup)).split())
    return "" if text in ("<Null>", "<null>") else text


def _fields(description: str) -> dict[str, str]:
    rows = [[_plain(cell) for cell in _CELL.split(row)[1:]] for row in _ROW.split(description)[1:]]
    names_above = len(rows) == 2 and len(rows[0]) == len(rows[1]) > 1
    if names_above and [row.lower().count("<th") for row in _ROW.split(description)[1:]] == [len(rows[0]), 0]:
        return dict(zip(*rows, strict=True))
    pairs = [(row[0].rstrip(": "), row[1]) for row in rows if len(row) == 2 and row[0]]
    if not rows:
        lines = [_FIELD.fullmatch(text) for line in _BREAK.split(description) if (text := _plain(line))]
        pairs = [(line[1], line[2]) for line in lines if line] if all(lines) else []  # else it is prose
    fields: dict[str, str] = {}
    for name, value in pairs:
        fields.setdefault(name, value)
    return fields


def add_described_columns(layer: Layer) -> None:
    """Real columns win over those of the same name in the description."""
    for header in (header for header in list(layer.columns) if squeezed(header) in _HOLDERS):
        if not any(isinstance(cell, str) and cell for cell in layer.columns[header][:5000]):
            continue
        texts = [cell if isinstance(cell, str) else "" for cell in layer.columns[header]]
        whole = "\n".join(texts)
        if (layer.format in ("KML", "GPX") and re.search("[:=<]", whole)) or _CELL.search(whole):
            records = [_fields(text) for text in texts]
            if len({name for record in records for name in record}) <= _MOST_FIELDS:
                _add(layer, header, records)
        if "demand" in whole.lower() and not any("demand" in squeezed(name) for name in layer.columns):
            layer.warnings.append(
                f"A demand in the text of {quoted(header)} is not used. Give it a field of its own."
            )


def _add(layer: Layer, header: str, records: list[dict[str, str]]) -> None:
    added = []
    for name, column in columns_of(list(records)).items():
        if not columns_called(list(layer.columns), [squeezed(name)]):
            layer.columns[name] = column
            added.append(name)
    layer.minor.update(added)
    if added:
        layer.assumptions.append(f"The fields listed in {quoted(header)} are read as columns.")

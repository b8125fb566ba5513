"""What a gateway received: CSV, JSON lines, or the uplink events of ChirpStack or The Things Stack."""

import csv
import gzip
import io
import json
import os
import re
import zlib
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from loiterplan_core.arrays import Bools, Floats, Ints
from loiterplan_core.errors import InputError
from loiterplan_io.logs.records import REQUIRED, FeedLine, Record, column_of, json_record, plain_record
from loiterplan_io.survey.numbers import EITHER_MARK
from loiterplan_io.text import existing_file, guess_code_page, marked_encoding, printable

HEAD_BYTES, HEAD_LINES = 200_000, 30
LONGEST_LINE = 2**26
SAME_FRAME_S = 60.0  # a frame's number comes round again only after a sensor has restarted
_FORMS = "Give CSV or JSON lines with time, device and bytes, or ChirpStack or The Things Stack uplinks."
_JSON_LINE = re.compile(r'\s*(?:[\w/@.-]+ |data: )?(\{\s*".*)', re.DOTALL)  # an MQTT topic may come first
_STRAY_BYTE = re.compile("[\udc80-\udcff]")

Entry = tuple[int, Callable[[], Record | None]]  # a line's number, and how to read it


@dataclass(frozen=True, eq=False)
class GatewayLog:
    """A row for each distinct record, in order of time. NaN is "not given"."""

    senders: list[tuple[str, ...]]  # each has whatever the log calls one sensor
    sender: Ints
    time_s: Floats  # Unix time, on the gateway's clock
    bytes: Floats
    rssi_dbm: Floats
    power_dbm: Floats
    repeated: int
    unreadable: int
    notes: list[str]


def read_gateway_logs(paths: Iterable[str | os.PathLike[str]]) -> GatewayLog:
    """Their records together. A log with none is no error: the gateway heard nothing."""
    reader = _Reader()
    for path in paths:
        if Path(path).is_file() and not Path(path).stat().st_size:
            continue
        file = existing_file(path, "--received", max_bytes=None)
        try:
            reader.read(file.name, _entries(_lines(file)))
        except (InputError, csv.Error, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"--received {printable(os.fspath(path))}: {str(error).rstrip('.')}.") from None
    return reader.finish()


def _lines(file: Path) -> Iterator[str]:
    with file.open("rb") as stream:
        is_packed = stream.read(2) == b"\x1f\x8b"
    with gzip.open(file) if is_packed else file.open("rb") as stream:
        try:
            head = stream.read1(HEAD_BYTES)
            stream.seek(0)
            text = io.TextIOWrapper(stream, marked_encoding(head) or "utf-8", "replace")
            if not marked_encoding(head):
                text.reconfigure(errors="surrogateescape")
            code_page = None
            while line := text.readline(LONGEST_LINE):
                if _STRAY_BYTE.search(line):
                    raw = line.encode("utf-8", "surrogateescape")
                    code_page = code_page or guess_code_page(head + raw)
                    is_mixed = code_page == "utf-8"  # but for a few bytes, which an older program wrote
                    line = _STRAY_BYTE.sub(_as_cp1252, line) if is_mixed else raw.decode(code_page, "replace")
                yield line.replace("\x00", "").strip("\ufeff\x1a")  # a power cut leaves runs of zeros
        except EOFError:
            return  # a cut-off archive gives what it holds


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _entries(lines: Iterator[str]) -> Iterator[Entry]:
    head = list(islice(lines, HEAD_LINES))
    filled = [line.strip() for line in head if line.strip()]
    if not filled:
        return _json_lines(chain(head, lines))
    if filled[0] == "{" or re.match(r"\[\s*($|[{\]])", filled[0]):
        return _json_document("".join(chain(head, lines)))
    for number, line in enumerate(head):
        if _JSON_LINE.match(line):
            return _json_lines(chain(head, lines))
        for separator in ",;\t| ":
            headers = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            if set(REQUIRED) <= set(map(column_of, headers)):
                return _rows(chain(head[number + 1 :], lines), number + 2, headers, separator)
    raise InputError(f"no header names the columns time, device and bytes. {_FORMS}")


def _rows(lines: Iterator[str], first_number: int, headers: list[str], separator: str) -> Iterator[Entry]:
    columns = list(map(column_of, headers))
    if twice := [name for name, count in Counter(columns).items() if name and count > 1]:
        raise InputError(f"two columns give the {twice[0]}. Remove or rename one.")

    def read(cells: list[str], is_finished: bool) -> Record:
        if any(map(str.strip, cells[len(columns) :])):
            raise ValueError(f"it has {len(cells)} values under {len(columns)} headers")
        if len(cells) < len(columns) and not is_finished:
            raise ValueError("it is cut short")
        row = {name: cell for name, cell in zip(columns, cells, strict=False) if name}
        return plain_record(row, EITHER_MARK if separator == ";" else ".")

    for number, line in enumerate(lines, first_number):
        # Each line is a row, so that one torn quotation cannot swallow the rest.
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        if any(map(str.strip, cells)) and cells != headers and not line.startswith("# "):
            yield number, partial(read, cells, line.endswith("\n"))


def _json_lines(lines: Iterator[str]) -> Iterator[Entry]:
    def read(line: str) -> Record | None:
        found = _JSON_LINE.match(line)
        try:
            event = json.loads((found[1] if found else line).rstrip().removesuffix(","))
        except (ValueError, RecursionError):
            raise ValueError("it is not valid JSON") from None
        return json_record(event)

    return ((number, partial(read, line)) for number, line in enumerate(lines, 1) if line.strip())


def _json_document(text: str) -> Iterator[Entry]:
    """An array of objects, or one after another, however they are spread over lines."""
    decoder, between = json.JSONDecoder(), re.compile(r"[\s,\[\]]*")
    at, number = 0, 1
    while (start := between.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        number += text.count("\n", at, start)
        try:
            event, at = decoder.raw_decode(text, start)
        except (ValueError, RecursionError):
            yield number, _broken_off
            return
        yield number, partial(json_record, event)
        number += text.count("\n", start, at)


def _broken_off() -> None:
    raise ValueError("the JSON breaks off there, and nothing after it is read")


class _Reader:
    def __init__(self) -> None:
        self._senders: dict[tuple[str, ...], int] = {}
        self._values = array("d")
        self._unreadable = self._feed_lines = self._other_events = 0
        self._first_fault = ""

    def read(self, name: str, entries: Iterator[Entry]) -> None:
        values, unreadable, feed_lines = len(self._values), self._unreadable, self._feed_lines
        first_fault = ""
        for number, read in entries:
            if (fault := self._add(read)) and not first_fault:
                first_fault = f"line {number:,}: {fault}"
        readable = (len(self._values) - values) // len(Record._fields)
        if self._feed_lines > feed_lines and not readable:
            raise InputError(
                "these are the lines that `follow` printed. They say what was asked for, not what came. "
                "Give the gateway's own log"
            )
        if self._unreadable - unreadable > readable:
            raise InputError(f"most of its records cannot be read. The first is {first_fault}")
        if first_fault and not self._first_fault:
            self._first_fault = f"in {name}, {first_fault}"

    def _add(self, read: Callable[[], Record | None]) -> str:
        """What is wrong with the record, if anything."""
        try:
            record = read()
        except FeedLine:
            self._feed_lines += 1
        except ValueError as error:
            self._unreadable += 1
            return str(error)
        else:
            if record is None:
                self._other_events += 1
            else:
                time_s, names, *numbers = record
                self._values.extend((time_s, self._senders.setdefault(names, len(self._senders)), *numbers))
        return ""

    def finish(self) -> GatewayLog:
        rows = np.frombuffer(self._values).reshape(-1, len(Record._fields))
        time_s, sender, size, rssi_dbm, power_dbm, frame, hex_bytes = rows.T
        notes = self._left_out()
        if len(rows) and not np.isnan(hex_bytes).any() and hex_bytes.sum() >= 8:
            size = hex_bytes
            notes.append("Every payload is in hexadecimal, and is counted so, not as base 64.")
        if (rssi_dbm > 20).any() and not (rssi_dbm < 0).any():
            rssi_dbm = -rssi_dbm
            notes.append("Every rssi_dbm is positive, as an XBee reports it, and is taken as negative.")
        kept = np.flatnonzero(~_repeats(time_s, sender, size, rssi_dbm, frame))
        kept = kept[np.argsort(time_s[kept], kind="stable")]
        if repeated := len(rows) - len(kept):
            notes.append(f"Repeated records, counted once: {repeated:,}.")
            if not (time_s % 1).any() and np.isnan(frame).all():
                notes[-1] += " If they are frames of one second, log milliseconds or a frame column."
        return GatewayLog(
            senders=list(self._senders),
            sender=sender[kept].astype(np.int64),
            time_s=time_s[kept],
            bytes=size[kept],
            rssi_dbm=rssi_dbm[kept],
            power_dbm=power_dbm[kept],
            repeated=repeated,
            unreadable=self._unreadable,
            notes=notes,
        )

    def _left_out(self) -> list[str]:
        counts = {
            f"Records that cannot be read, left out: {self._unreadable:,}. The first is "
            f"{self._first_fault}.": self._unreadable,
            f"Events that are not uplinks, left out: {self._other_events:,}.": self._other_events,
            f"Lines that `follow` printed, left out: {self._feed_lines:,}.": self._feed_lines,
        }
        return [note for note, count in counts.items() if count]


def _repeats(time_s: Floats, sender: Floats, size: Floats, rssi_dbm: Floats, frame: Floats) -> Bools:
    """A repeat has the sender and size of an earlier record, and its frame number or else time and signal."""
    is_numbered = ~np.isnan(frame)
    keys = np.nan_to_num([sender, size, np.where(is_numbered, 0, rssi_dbm), np.where(is_numbered, frame, -1)])
    order = np.lexsort([time_s, *keys])
    is_same = ~np.diff(keys[:, order]).any(axis=0)
    repeats = np.zeros(len(time_s), dtype=bool)
    repeats[order[1:]] = is_same & (np.diff(time_s[order]) <= SAME_FRAME_S * is_numbered[order[1:]])
    return repeats

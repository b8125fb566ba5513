"""Bytes to text, as people's editors save it, and text that is safe to print."""

import codecs
import io
import os
import re
import stat
from pathlib import Path

from loiterplan_core.errors import InputError

MAX_FILE_BYTES = 2**30

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_SCRIPTS = ["gb18030", "cp932", "cp949", "big5", "cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """One line with control characters and direction overrides spelled out, as in `\\x1b`."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def storable(text: str) -> str:
    """The text, with `?` for each byte of a file's name that was not UTF-8."""
    return text.encode(errors="replace").decode()


def quoted(value: object, limit: int = 60) -> str:
    """A user's value as it appears in a message."""
    text = str(value)
    return f"'{printable(text if len(text) <= limit else text[: limit - 1] + '…')}'"


def existing_file(path: str | os.PathLike[str], what: str, max_bytes: int | None = MAX_FILE_BYTES) -> Path:
    """The path, once it is known to name a readable file that is neither empty nor too large."""
    given = os.fspath(path)
    label = f"{what} {printable(given)}".strip()
    if re.match(r"[A-Za-z][A-Za-z0-9+]+:/|/vsi", given):
        raise InputError(f"{label}: only local files are read. Download it first.")
    try:
        file = Path(given).expanduser() if given.startswith(("~/", "~\\")) else Path(given)
        status = file.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{label}: this is a folder. Name a file.")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{label}: this is not a regular file. Save the data to a file first.")
        file.open("rb").close()
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{label}: no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{label}: cannot be read ({error.strerror}).") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{label}: this is not a valid path.") from None
    if status.st_size == 0:
        raise InputError(f"{label}: the file is empty. Save or copy it again.")
    if max_bytes is not None and status.st_size > max_bytes:
        raise InputError(
            f"{label}: the file is too large ({status.st_size / 2**20:,.0f} MiB; "
            f"the limit is {max_bytes / 2**20:,.0f} MiB)."
        )
    return file


def read_text(path: str | os.PathLike[str], what: str) -> str:
    """A whole text file with `\\n` line ends. `what` names it in messages, as in "config file"."""
    file = existing_file(path, what)
    label = f"{what} {printable(os.fspath(path))}"
    try:
        text, _ = decode(file.read_bytes())
    except OSError as error:
        raise InputError(f"{label}: cannot be read ({error.strerror}).") from None
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    if not text or text.isspace():
        raise InputError(f"{label}: the file is empty. Save or copy it again.")
    return text


def codec_name(encoding: str) -> str | None:
    """Python's name for a text encoding, or None if there is no such thing."""
    try:
        "a".encode(encoding)
        return codecs.lookup(encoding).name
    except (LookupError, ValueError):
        return None


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2], data[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return None


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text with `\\n` line ends, and the code page if one had to be guessed."""
    known, guessed = marked_encoding(data) or encoding, None
    try:
        text = data.decode(known or "utf-8")
    except UnicodeError as error:
        if known:
            raise InputError(
                f"the text is not valid {known} (at byte {getattr(error, 'start', 0):,}). "
                "It is cut short or in another encoding; save it again as UTF-8."
            ) from None
        guessed = guess_code_page(data)
        text = data.decode(guessed, "surrogateescape" if guessed == "utf-8" else "replace")
        # In UTF-8, the stray bytes are mostly rows that an older program added.
        text = re.sub(
            "[\udc80-\udcff]", lambda c: bytes([ord(c[0]) & 0xFF]).decode("cp1252", "replace"), text
        )
    # DOS programs end a file with Ctrl-Z, and loggers pad one with zeros.
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if (zero := text.find("\x00")) >= 0:
        line = text.count("\n", 0, zero) + 1
        raise InputError(
            f"line {line} holds a zero byte, so the file is damaged or is not text. Save it again as text."
        )
    if "\r" in text:
        if "\r\r\n" in text[:10_000]:  # a Windows file copied again in text mode
            text = text.replace("\r\r\n", "\n")
        text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
    return text, guessed


def guess_code_page(data: bytes) -> str:
    """The likeliest encoding of text that is not valid UTF-8."""
    first = re.search(rb"[\x80-\xff]", data)
    start = max(0, first.start() - 50) if first else 0
    words = re.findall(rb"[A-Za-z]*[\x80-\xff][\x40-\xff]*", data[start : start + 200_000])
    words = list(dict.fromkeys(words))[:2000]
    sample = b" ".join(words)
    high = len(re.findall(rb"[\x80-\xff]", sample))
    if sample.decode("utf-8", "replace").count("\ufffd") < high / 3:
        return "utf-8"  # but for a few bytes
    # Accented Latin letters stand among plain ones; in other scripts whole words lie above ASCII.
    if high < 0.6 * sum(map(len, words)) or not re.search(rb"[\x80-\xff]{2}", sample):
        return "cp1252"
    # Common Chinese characters fill a narrow block. Korean keeps to its lower part.
    if re.fullmatch(rb"(?:[\x00-\x7f]|[\xa1-\xa3\xb0-\xd7][\xa1-\xfe])*", sample):
        leads = {pair[0] for pair in re.findall(rb"[\xa1-\xfe]{2}", sample)}
        return "cp949" if len(leads) > 6 and max(leads) <= 0xC8 else "gb18030"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"

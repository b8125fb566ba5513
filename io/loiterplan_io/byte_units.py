"""Amounts of data with their units, as in 200kB."""

import re

UNITS_HINT = "The units are B, kB, MB, GB, KiB, MiB and GiB"

_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "ki": 2**10, "mi": 2**20, "gi": 2**30}
_PREFIXES |= {"kilo": 10**3, "mega": 10**6, "giga": 10**9, "kibi": 2**10, "mebi": 2**20, "gibi": 2**30}
UNIT = re.compile(f"(?i)({'|'.join(_PREFIXES)})(bytes?|octets?|bits?|b|o)")
_AMOUNT = re.compile(r"(.*[\d.])\s*([^\W\d_]+)", re.DOTALL)


def unit_bytes(unit: str) -> int:
    """The bytes in one of a unit. The ValueError's text follows the value in a message."""
    found = UNIT.fullmatch(unit)
    if not found or unit in ("o", "O"):  # 10O is a slip for 100
        raise ValueError(f"is not a number of bytes. {UNITS_HINT}")
    if found[2].lower().startswith("bit"):
        raise ValueError(f"is in bits; divide by 8 and give bytes. {UNITS_HINT}")
    if found[2] == "b":
        raise ValueError(f"may be in bits, since its b is small. {UNITS_HINT}")
    return _PREFIXES[found[1].lower()]


def split_unit(text: str) -> tuple[str, str]:
    """`200 kB` as its number and its unit. The unit is empty if there is none."""
    found = _AMOUNT.fullmatch(text.strip()) if len(text) < 100 else None
    return (found[1], found[2]) if found else (text, "")


def parse_bytes(text: str) -> float:
    """An option's value: a number with a decimal point, and perhaps a unit."""
    number, unit = split_unit(text)
    size = unit_bytes(unit) if unit else 1
    try:
        value = float(number)
    except ValueError:
        raise ValueError("must be a number of bytes with a decimal point, such as 500 or 1.5MB") from None
    return value if size == 1 else round(value * size, 6)  # 1.1 kB is 1100, not a hair more

"""Garmin's text exports, which hold a table each of waypoints, routes and tracks."""

import re

_BASECAMP = re.compile(r'(?m)^"?wpt"?[,;\t]*\n(?="?ID\b)')
_MAPSOURCE = re.compile(r"(?m)^Header\t.*\n+(?:Waypoint\t.*(?:\n|\Z))+")
_BLANK_LINE = re.compile(r'(?m)^[,;\t ]*\n(?="?\w+"?[,;\t]*\n"?\w*(?:ID|Id|id)\b|\s*\Z)')


def waypoint_table(text: str) -> tuple[str, int] | None:
    """The waypoints' table alone, and how many lines of the file come before it."""
    if ("wpt\n" in text or text.startswith(("metadata", '"metadata', "wpt", '"wpt'))) and (
        found := _BASECAMP.search(text)
    ):
        end = _BLANK_LINE.search(text, found.end())
        return text[found.end() : end.start() if end else None], text.count("\n", 0, found.end())
    if "\nHeader\t" in text[:500] and (found := _MAPSOURCE.search(text)):
        return text[: found.end()], 0  # the lines above name the datum
    return None

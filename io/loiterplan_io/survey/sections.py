"""Text exports of GPS programs, such as Garmin's, which hold a table each of waypoints, routes and tracks."""

import re

_TITLE = r'(?im)^[ "\[#]*(?:{})[ "\]:,;\t]*\n'
_WAYPOINTS = re.compile(_TITLE.format("wpt|waypoints?"))
_OTHER_TABLE = re.compile(
    _TITLE.format("trk|trkseg|trkpt|rte|rtept|(?:track|route)(?: ?points)?s?")
    + r'|^[,;\t ]*\n(?="?\w+"?[,;\t]*\n"?\w*ID\b)'  # BaseCamp's addresses, links and so on
)
_MAPSOURCE = re.compile(r"(?m)^Header\t.*\n+(?:Waypoint\t.*(?:\n|\Z))+")
_FIRST_TITLE = re.compile(_TITLE.format("metadata|wpt|waypoints?|trk|trkpt|rte|rtept|tracks?|routes?"))
_HEAD_CHARACTERS = 2000


def waypoint_table(text: str) -> tuple[str, int] | None:
    """The waypoints' table alone, and how many lines of the file come before it."""
    head = text[:_HEAD_CHARACTERS]
    if _FIRST_TITLE.search(head) and (found := _WAYPOINTS.search(text)):
        end = _OTHER_TABLE.search(text, found.end())
        if end or found[0].strip('",;\t\n') == "wpt" or _OTHER_TABLE.search(text, 0, found.start()):
            return text[found.end() : end.start() if end else None], text.count("\n", 0, found.end())
    if "\nHeader\t" in head and (found := _MAPSOURCE.search(text)):
        return text[: found.end()], 0  # the lines above name the datum
    return None

"""What another page, such as a debrief, adds to the briefing.

    extras = Extras(
        title="Debrief",
        headline=[("18", "of 21 sensors emptied")],
        lines=[Line("Flown", lon_lat_rows, "#000000")],
        groups=[SensorGroup("Emptied", "#009e73", ["a", "b"]), SensorGroup("Missed", "#d55e00", ["c"])],
        sensor_facts={"c": [("Likely cause", "too weak")]},
        sections=[Section("signal", "Signal", "<svg>…</svg>")],
    )
    briefing_html(plan, checks, extras)

Every string is shown as text, except `Section.html` and `Extras.css`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from loiterplan_core.arrays import Floats
from loiterplan_io.plan.facts import Facts


@dataclass(frozen=True)
class Line:
    """Drawn over the plan. Lines of one name share an entry in the legend and a switch under Layers."""

    name: str
    rows: Floats  # each begins with a longitude and a latitude; thin a long track first
    colour: str  # as #rrggbb
    width_px: float = 2.0
    dashed: bool = False


@dataclass(frozen=True)
class SensorGroup:
    """Sensors that share a colour, a shape and an entry in the legend. A sensor in no group is hollow."""

    name: str
    colour: str  # as #rrggbb
    ids: Sequence[str]


@dataclass(frozen=True)
class Section:
    """A part of the written sheet, above the plan's own.

    `html` is trusted, so escape users' text in it. The sheet is 370 pixels wide on a screen and 184 mm in
    print. Its styles include `dl.facts`, `table.figures`, `p.note`, `p.alert` and `p.chips`, and
    `<button data-sensor="N">` shows `plan.devices[N]` on the map.
    """

    id: str
    title: str
    html: str


@dataclass(frozen=True)
class Extras:
    """A page with extras is read after the flight, so it leaves out the checklist and the emergencies."""

    title: str
    headline: Facts = field(default_factory=list)  # a figure and its caption each, in place of the plan's
    lines: Sequence[Line] = ()
    groups: Sequence[SensorGroup] = ()  # if there are any, the map opens coloured by them
    sensor_facts: Mapping[str, Facts] = field(default_factory=dict)  # by id; they head the sensor's popup
    sections: Sequence[Section] = ()
    css: str = ""

    @property
    def line_kinds(self) -> list[Line]:
        """One line of each name."""
        return list({line.name: line for line in self.lines}.values())

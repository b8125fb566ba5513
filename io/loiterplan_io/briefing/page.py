"""Puts the page together: Folium's map, with our layout round it and every library inside it."""

import base64
import json
import re
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

import folium
from jinja2 import Template
from xstatic.pkg import jquery, leaflet

from loiterplan_io.briefing.cards import flight_cards
from loiterplan_io.briefing.data import data_blocks
from loiterplan_io.briefing.extent import opening_view
from loiterplan_io.briefing.extras import Extras
from loiterplan_io.briefing.sheet import ASSETS, sheet_html
from loiterplan_io.plan.document import CheckResult, PlanDocument

_SCRIPTS = (
    "model",
    "canvas",
    "symbols",
    "backdrop",
    "routes",
    "sensors",
    "scene",
    "popups",
    "player",
    "controls",
    "main",
)
_STYLES = ("page", "map", "print")


def briefing_map(plan: PlanDocument, checks: list[CheckResult], extras: Extras | None = None) -> folium.Map:
    """The briefing. It shows in a notebook, and takes further Folium layers like any other map."""
    cards = flight_cards(plan)
    view = opening_view(plan, extras.lines if extras else ())
    figure = _Page(ratio="75%")
    briefing = _BriefingMap(view.bounds)
    figure.add_child(briefing)
    kind = extras.title if extras else "briefing" if plan.autopilot else "study"
    head = f"<title>{escape(plan.survey)}: {escape(kind)}</title>{_head()}"
    figure.header.add_child(
        _Verbatim(head + (f"<style>{extras.css}</style>" if extras else "")), name="briefing"
    )
    body = sheet_html(plan, checks, cards, view, briefing.get_name(), extras) + data_blocks(
        plan, cards, extras
    )
    figure.html.add_child(_Verbatim(body), name="briefing")
    return briefing


def briefing_html(plan: PlanDocument, checks: list[CheckResult], extras: Extras | None = None) -> str:
    return briefing_map(plan, checks, extras).get_root().render()


class _Verbatim(folium.Element):
    """Folium's own elements treat their text as a template, and would run a sensor named {{ this }}."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def render(self, **kwargs: Any) -> str:
        return self._text


class _Page(folium.Figure):
    _template = Template(
        '<!DOCTYPE html>\n<html lang="en">\n<head>{{ this.header.render(**kwargs) }}</head>\n'
        "<body>{{ this.html.render(**kwargs) }}\n"
        "<script>{{ this.script.render(**kwargs) }}</script>\n</body>\n</html>\n"
    )


class _BriefingMap(folium.Map):
    _template = Template(
        "{% macro script(this, kwargs) %}"
        "var {{ this.get_name() }} = briefing.open('{{ this.get_name() }}', {{ this.view }});"
        "{% endmacro %}"
    )

    def __init__(self, bounds: list[list[float]]) -> None:
        super().__init__(tiles=None)
        self._id = "briefing"  # Folium's is random
        self.default_js, self.default_css = [], []  # Folium's are on the network
        self.view = json.dumps(bounds)


@cache
def _head() -> str:
    folder = Path(leaflet.BASE_DIR)

    def image(name: str) -> str:
        return "data:image/png;base64," + base64.b64encode((folder / "images" / name).read_bytes()).decode()

    styles = [
        re.sub(
            r"url\(images/(.+?)\)", lambda match: f"url({image(match[1])})", _read(folder / "leaflet.css")
        ),
        *(_read(ASSETS / f"{name}.css") for name in _STYLES),
    ]
    pin = {"iconUrl": image("marker-icon.png"), "iconRetinaUrl": "", "shadowUrl": image("marker-shadow.png")}
    ours = "\n".join(_read(ASSETS / f"{name}.js") for name in _SCRIPTS)
    scripts = [
        re.sub(r"//# sourceMappingURL=\S+", "", _read(folder / "leaflet.js")),
        # These two serve the markers and popups that a user adds through Folium.
        _read(Path(jquery.BASE_DIR) / "jquery.min.js"),
        f'L.Icon.Default.imagePath = ""; L.Icon.Default.mergeOptions({json.dumps(pin)});',
        f'var briefing = (() => {{\n"use strict";\n{ours}\nreturn api;\n}})();',
    ]
    return "\n".join(
        [
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            '<link rel="icon" href="data:,">',
            *(f"<style>{style}</style>" for style in styles),
            *(f"<script>{script}</script>" for script in scripts),
        ]
    )


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")

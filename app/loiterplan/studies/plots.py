"""The curves of the paper's figures, drawn from the rows of their CSVs."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from loiterplan.studies.experiments import Row
from loiterplan.studies.networks import Case
from loiterplan.studies.trials import EFFORT, ROTA_LAPS
from loiterplan_io.plan.palette import COLOURS

IDEAL, FLOWN = "ideal_savings_mj", "flown_savings_mj"
SAVINGS = "Energy saved in a lap (mJ)"


class Look(NamedTuple):
    name: str
    colour: str
    marker: str


LOOKS = {
    "random_kmeans": Look("Random + K-means", COLOURS[2], "v"),
    "mes_kmeans": Look("MES + K-means", COLOURS[1], "s"),
    "greedy_ilb": Look("Greedy conflict-aware", COLOURS[7], "^"),
    "mes_ilb": Look("MES + ILB", COLOURS[0], "o"),
    "refined": Look("Refined", COLOURS[3], "D"),
    "bound": Look("Upper bound", "#777777", ""),
}
_SUFFIXES, _LINES = {IDEAL: ", ideal", FLOWN: ", as flown"}, {IDEAL: "--", "savings_mj": ":"}


class Panel(NamedTuple):
    title: str
    x: str  # a field of Row
    curves: Sequence[tuple[str, str]]  # a method and a quantity
    shows: Callable[[Row], bool] = lambda row: True
    y_label: str = SAVINGS


_X_LABELS = {
    "sensors": "Sensors",
    "uavs": "Aircraft",
    "area_m2": "Area (10⁴ m²)",
    "freshness": "Freshness φ (not to scale)",
}
_BOUND, _STAGES = ("bound", "savings_mj"), ("random_kmeans", "mes_kmeans", "mes_ilb")
_SCHEDULED = [("mes_ilb", IDEAL), ("mes_ilb", FLOWN), ("refined", FLOWN)]


def _ideal_and_flown(x: str) -> list[Panel]:
    return [
        Panel("Ideal, as the paper counts", x, [*((method, IDEAL) for method in _STAGES), _BOUND]),
        Panel("As flown", x, [*((method, FLOWN) for method in (*_STAGES, "refined")), _BOUND]),
    ]


def _clustered(clusters: int) -> Panel:
    title = f"{clusters} clusters" if clusters else "Uniform"
    return Panel(title, "uavs", [*_SCHEDULED, _BOUND], lambda row: row.clusters == clusters)


_CONFLICTS = [("greedy_ilb", FLOWN), *_SCHEDULED, _BOUND]
_LAYOUTS = {
    3: ("Savings against sensors, with 3 aircraft", _ideal_and_flown("sensors")),
    4: ("Savings against aircraft, with 500 sensors", _ideal_and_flown("uavs")),
    5: (
        "Savings against area, with 100 sensors and 1 aircraft to each 8 × 10⁴ m²",
        _ideal_and_flown("area_m2"),
    ),
    7: (
        "What collision-free slots cost",
        [
            Panel("3 aircraft", "sensors", _CONFLICTS, lambda row: row.uavs == Case().uavs),
            Panel("500 sensors", "uavs", _CONFLICTS, lambda row: row.sensors == Case().sensors),
        ],
    ),
    8: ("Savings on 500 uniform or clustered sensors", [_clustered(clusters) for clusters in (0, 10, 5, 3)]),
    9: (
        f"A rota of {ROTA_LAPS} laps, with 800 sensors and 3 aircraft",
        [
            Panel("Energy", "freshness", _SCHEDULED),
            *(
                Panel(title, "freshness", [("mes_ilb", quantity), ("refined", quantity)], y_label=label)
                for title, quantity, label in (
                    ("Fairness", "jain_index", "Jain's index of the mean waits"),
                    ("Coverage", "served", "Sensors served in the rota"),
                )
            ),
        ],
    ),
}


def draw_curves(number: int, rows: list[Row]) -> Figure:
    title, panels = _LAYOUTS[number]
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    same_unit = all(panel.y_label == SAVINGS for panel in panels)
    legend: dict[str, Artist] = {}
    for axes, panel in zip(figure.subplots(1, len(panels), sharey=same_unit), panels, strict=True):
        _draw_panel(axes, panel, [row for row in rows if panel.shows(row)])
        if same_unit:
            axes.label_outer()
        handles, labels = axes.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    for axes in figure.axes:
        axes.set_ylim(bottom=0)
    count = rows[0].realisations
    method = f"Means of {count} networks, with 95% confidence intervals" if count > 1 else "One network"
    figure.suptitle(
        f"Fig. {number}. {title}\n{method}; refined at {EFFORT:.0%} of its full search", fontsize=11
    )
    labels = sorted(legend)
    figure.legend(
        [legend[label] for label in labels],
        labels,
        loc="outside lower center",
        ncols=4,
        frameon=False,
        fontsize=9,
    )
    return figure


def _draw_panel(axes: Axes, panel: Panel, rows: list[Row]) -> None:
    values = sorted({getattr(row, panel.x) for row in rows})
    places = dict(zip(values, range(len(values)) if panel.x == "freshness" else values, strict=True))
    for method, quantity in panel.curves:
        curve = sorted(
            (places[getattr(row, panel.x)], row.mean, row.ci95 or 0.0)
            for row in rows
            if (row.method, row.quantity) == (method, quantity)
        )
        (x, mean, ci95), look = np.array(curve).T, LOOKS[method]
        axes.plot(
            x,
            mean,
            color=look.colour,
            linestyle=_LINES.get(quantity, "-"),
            marker=look.marker,
            markersize=4,
            zorder=3 if quantity == IDEAL else 2,  # dashes show over a solid line, but not under one
            markerfacecolor="white" if quantity == IDEAL else look.colour,
            label=look.name + _SUFFIXES.get(quantity, "") if panel.y_label == SAVINGS else None,
        )
        if ci95.any() and method != "bound":
            axes.errorbar(x, mean, ci95, fmt="none", ecolor=look.colour, elinewidth=1, capsize=4)
    unit = 1e4 if panel.x == "area_m2" else 1
    axes.set_xticks(list(places.values()), [f"{value / unit:g}" for value in values])
    axes.set(xlabel=_X_LABELS[panel.x], ylabel=panel.y_label)
    axes.set_title(panel.title, fontsize=10)
    axes.grid(color="#e5e5e5")

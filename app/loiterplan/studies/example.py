"""Fig. 6: the rings and the association on one network."""

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from loiterplan.studies.experiments import EXAMPLE_FIGURE
from loiterplan.studies.plots import LOOKS
from loiterplan.studies.trials import Plans
from loiterplan_core.rings.model import UNSERVED
from loiterplan_io.plan.palette import COLOURS

METHODS = ("mes_ilb", "refined")
HEADER = ("sensors", "method", "kind", "uav", "x_m", "y_m", "demand", "served", "radius_m", "altitude_m")


def example_rows(examples: list[Plans]) -> Iterator[tuple[object, ...]]:
    """A row for each ring, then one for each sensor. Aircraft count from 1."""
    for plans in examples:
        sensors = plans.problem.sensors
        for method in METHODS:
            solution, lead = plans.solutions[method], (len(sensors), method)
            for uav, ring in enumerate(solution.rings, 1):
                if ring is not None:
                    x_m, y_m, radius_m, altitude_m = (round(float(value), 2) for value in ring)
                    yield (*lead, "ring", uav, x_m, y_m, None, None, radius_m, altitude_m)
            for index, uav in enumerate(solution.associations[0].tolist()):
                place_m = (round(float(axis_m[index]), 2) for axis_m in (sensors.x_m, sensors.y_m))
                own = int(sensors.demand[index]), int(solution.laps[0].uav[index] != UNSERVED)
                yield (*lead, "sensor", None if uav == UNSERVED else uav + 1, *place_m, *own, None, None)


def draw_example(examples: list[Plans]) -> Figure:
    figure = Figure(figsize=(8, 8.8), layout="constrained")
    grid = figure.subplots(len(METHODS), len(examples), sharex=True, sharey=True, squeeze=False)
    for row, method in zip(grid, METHODS, strict=True):
        for axes, plans in zip(row, examples, strict=True):
            _draw_plan(axes, plans, method)
            axes.label_outer()
    figure.suptitle(
        f"Fig. {EXAMPLE_FIGURE}. Rings and association on one network, with 3 aircraft", fontsize=11
    )
    keys = [
        Line2D([], [], linestyle="", marker="o", color=COLOURS[0], label="Served, in its ring's colour"),
        Line2D(
            [], [], linestyle="", marker="x", color="black", label="Associated, but its slot is out of range"
        ),
        Line2D([], [], linestyle="", marker="o", color="#777777", fillstyle="none", label="Not associated"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def _draw_plan(axes: Axes, plans: Plans, method: str) -> None:
    sensors, solution = plans.problem.sensors, plans.solutions[method]
    slotted, idle = solution.laps[0].uav, solution.associations[0] == UNSERVED
    axes.scatter(sensors.x_m[idle], sensors.y_m[idle], 12, facecolors="none", edgecolors="#777777", lw=0.6)
    for uav, ring in enumerate(solution.rings):
        if ring is not None:
            axes.scatter(sensors.x_m[slotted == uav], sensors.y_m[slotted == uav], 12, COLOURS[uav])
            axes.add_patch(Circle((ring.x_m, ring.y_m), ring.radius_m, fill=False, color=COLOURS[uav]))
    pushed = ~idle & (slotted == UNSERVED)
    axes.scatter(sensors.x_m[pushed], sensors.y_m[pushed], 25, "black", marker="x")
    axes.set(aspect="equal", xlabel="East (m)", ylabel="North (m)")
    axes.set_title(
        f"{LOOKS[method].name}: {solution.served} of {len(sensors)} served, "
        f"{plans.problem.flown_savings_mj(solution):,.0f} mJ as flown",
        fontsize=9,
    )

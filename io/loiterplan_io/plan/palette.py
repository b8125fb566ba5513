"""The colour of each flight, the same in the map, the GeoJSON and the KML."""

import numpy as np

from loiterplan_io.plan.document import PlanDocument

# Each pair stays apart under protanopia, deuteranopia and tritanopia. Six are Okabe and Ito's.
COLOURS = (
    "#0072b2",
    "#e69f00",
    "#882255",
    "#009e73",
    "#56b4e9",
    "#332288",
    "#d55e00",
    "#cc79a7",
    "#554411",
    "#99bb66",
)
UNSERVED = "#ffe119"
NO_FLY = "#c81e1e"


def flight_colours(plan: PlanDocument) -> dict[str, str]:
    """By flight. Once the palette runs out, each takes the colour whose flights are farthest away."""
    # A flight is where its rings are, or else where its waypoints are.
    places = [list(flight.rings.values()) or flight.steps for flight in plan.flights]
    middles = [
        np.mean(plan.frame.to_metres([p.lon for p in own], [p.lat for p in own]), axis=1) for own in places
    ]
    x_m, y_m = np.reshape(middles, (-1, 2)).T
    nearest_m = np.full((len(plan.flights), len(COLOURS)), np.inf)
    colours = {}
    for index, flight in enumerate(plan.flights):
        choice = int(np.argmax(nearest_m[index]))
        colours[flight.id] = COLOURS[choice]
        nearest_m[:, choice] = np.minimum(nearest_m[:, choice], np.hypot(x_m - x_m[index], y_m - y_m[index]))
    return colours

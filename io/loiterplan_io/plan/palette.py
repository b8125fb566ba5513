"""The colour of each aircraft, the same in the map, the GeoJSON and the KML."""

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


def fleet_colours(plan: PlanDocument) -> list[str]:
    """One per aircraft. Once the palette runs out, each takes the colour whose rings are farthest away."""
    x_m, y_m = plan.frame.to_metres([uav.lon for uav in plan.uavs], [uav.lat for uav in plan.uavs])
    nearest_m = np.full((len(plan.uavs), len(COLOURS)), np.inf)
    colours = []
    for index in range(len(plan.uavs)):
        choice = int(np.argmax(nearest_m[index]))
        colours.append(COLOURS[choice])
        nearest_m[:, choice] = np.minimum(nearest_m[:, choice], np.hypot(x_m - x_m[index], y_m - y_m[index]))
    return colours

"""The survey's own columns, ready to be written out."""

import math
from collections.abc import Collection

from pydantic_core import to_json

from loiterplan_io.plan.document import PlanDocument


def attribute_names(plan: PlanDocument) -> list[str]:
    """Every column that some sensor has, in the survey's order."""
    return list(dict.fromkeys(name for device in plan.devices for name in device.attributes))


def names_left_to_the_survey(plan: PlanDocument) -> set[str]:
    """Version 0.1.0 let a survey's columns have these names, and a monitor plan's sensors need neither."""
    surveyed = {name.casefold() for name in attribute_names(plan)}
    return surveyed & {"flight", "step"} if plan.mission == "monitor" else set()


def names_beside(names: list[str], taken: Collection[str]) -> dict[str, str]:
    """Prefix `survey_` to each name that clashes. Case is ignored, as it is by most GIS formats."""
    used, wanted = {name.casefold() for name in taken}, {name.casefold() for name in names}
    renamed = {}
    for name in names:
        free = name
        while not free or free.casefold() in used or (free != name and free.casefold() in wanted):
            free = f"survey_{free}"
        used.add(free.casefold())
        renamed[name] = free
    return renamed


def display_text(value: object) -> str:
    """Empty for a missing value."""
    if isinstance(value, str):
        return value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return to_json(value, inf_nan_mode="null").decode() if isinstance(value, list | dict) else str(value)

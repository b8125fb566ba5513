"""Which step each of an aircraft's mission items flies, if its mission is this flight's at all."""

import math
from collections.abc import Sequence

from loiterplan_io.logs.track import StoredItem, StoredMission, apart_m
from loiterplan_io.missions.items import Command, Item
from loiterplan_io.missions.numbering import numbered_stages
from loiterplan_io.missions.stages import Stage
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import Flight, Ring, Step
from loiterplan_io.plan.records import Autopilot

Numbering = dict[int, int]
"""The step of each item that flies the plan. The landing is one past the last step. Returns are left out."""

SAME_PLACE_M = 3.0  # logs round places to single precision
LEAST_SHARE_FOUND = 0.8  # of a flight's steps, in a mission that someone has edited
MOST_STEPS_SKIPPED = 3
_LAPS = (Command.LOITER_TURNS, Command.LOITER_TIME)
_FLOWN = (Command.WAYPOINT, Command.LOITER_TO_ALT, *_LAPS)


class Numberer:
    """A plan of version 1 has two missions: today's, and the one that was written when it was made."""

    def __init__(self, plan: PlanDocument, flight: Flight, autopilot: Autopilot) -> None:
        plan = plan.model_copy(update={"autopilot": autopilot})
        self._steps = flight.steps
        self._first_item = 1 if autopilot == "ardupilot" else 0  # ArduPlane's item 0 is home
        self._missions = [numbered_stages(plan, flight)]
        if plan.migrated_from == 1:
            self._missions.append(numbered_stages(plan, flight, as_version_1=True))

    def numbering(self, stored: StoredMission) -> Numbering | None:
        """None if the aircraft holds another mission. The less it has told, the more is taken on trust."""
        flown = {
            number: item
            for number, item in sorted(stored.items.items())
            if number >= self._first_item and item.command in _FLOWN
        }
        for stages in self._missions:
            if stored.last_item in (None, len(stages) - 1) and _holds(stages, flown):
                return self._by_stages(stages)
        if flown:
            return self._by_places(flown, stored.is_whole)
        # A router or a simulator may count the home item in the total. Positions still guard every call.
        counting_home = [stages for stages in self._missions if stored.last_item == len(stages)]
        return self._by_stages(counting_home[0]) if counting_home else None

    def _by_stages(self, stages: Sequence[Stage]) -> Numbering:
        numbering: Numbering = {}
        circled: set[int] = set()
        for number, (item, part, step, path) in enumerate(stages):
            if path is None:
                step = 0 if part == "home" else len(self._steps) if step is None else step
                numbering[number] = _after_laps(step, item.command, circled)
        return numbering

    def _by_places(self, flown: dict[int, StoredItem], is_whole: bool) -> Numbering | None:
        """For a mission to which a ground station has added items, or in which a waypoint was moved."""
        numbering: Numbering = {}
        circled: set[int] = set()
        step, strangers = 0, 0
        for number, item in flown.items():
            near = range(step, min(step + MOST_STEPS_SKIPPED + 2, len(self._steps)))
            found = [index for index in near if _flies(item, self._steps[index])]
            if not found and item.command in _LAPS:
                return None
            if not found:
                strangers += 1
                continue
            # Two waypoints may all but coincide, and each has its own item.
            is_taken = step in numbering.values() and item.command == Command.WAYPOINT
            step = next((index for index in found if index > step), step) if is_taken else found[0]
            numbering[number] = _after_laps(step, item.command, circled)
            if step == len(self._steps) - 1:
                break
        found_steps = len(set(numbering.values()))
        expected = len(self._steps) if is_whole else found_steps + strangers
        return numbering if found_steps >= LEAST_SHARE_FOUND * expected else None


def _after_laps(step: int, command: int, circled: set[int]) -> int:
    """An item that stays on a ring after its laps belongs to the way on, and a return may use it too."""
    if command in _LAPS:
        circled.add(step)
        return step
    return step + (step in circled)


def _holds(stages: Sequence[Stage], flown: dict[int, StoredItem]) -> bool:
    return all(
        number < len(stages)
        and stages[number].item.command == item.command
        and _is_at(item, stages[number].item)
        for number, item in flown.items()
    )


def _flies(item: StoredItem, step: Step) -> bool:
    return (item.command != Command.WAYPOINT) == isinstance(step, Ring) and _is_at(item, step)


def _is_at(item: StoredItem, place: Step | Item) -> bool:
    if not all(map(math.isfinite, item)):
        return False
    return apart_m(place.lon, place.lat, place.altitude_m, item[1:]) <= SAME_PLACE_M

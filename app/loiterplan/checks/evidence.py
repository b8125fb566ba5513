"""The plan as arrays, worked out once and shared by the checks."""

from collections.abc import Sequence
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from loiterplan.checks.flight import Circle, Circling, Track, in_frame
from loiterplan.checks.ground import FlatGround, Relief
from loiterplan.checks.times import Times, times_of
from loiterplan_core.arrays import Floats, Ints
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.flights import Ring, Uav
from loiterplan_io.plan.records import Record


class Columns:
    """`columns["lon"]` is that field of every record, with NaN for None."""

    def __init__(self, records: Sequence[Record]) -> None:
        self._records = records
        self._columns: dict[str, Floats] = {}

    def __getitem__(self, field: str) -> Floats:
        if field not in self._columns:
            self._columns[field] = np.array(list(map(attrgetter(field), self._records)), dtype=float)
        return self._columns[field]


class FlownRing(NamedTuple):
    name: str  # as the subject of a sentence
    uav: Uav
    ring: Ring
    circle: Circle
    has_slots: bool
    climb_m: float = 0.0
    entry_floor_m: float = 0.0  # lower than usual in the climb-out


class Evidence:
    def __init__(self, plan: PlanDocument) -> None:
        self.plan = plan
        self.uavs, self.devices, self.slots = Columns(plan.uavs), Columns(plan.devices), Columns(plan.slots)

    @cached_property
    def slot_device(self) -> Ints:
        index = {device.id: i for i, device in enumerate(self.plan.devices)}
        return np.array([index[slot.device] for slot in self.plan.slots], dtype=np.int64)

    @cached_property
    def ground(self) -> FlatGround | Relief:
        if self.plan.terrain is None:
            return FlatGround()
        return Relief(self.plan.terrain.unpack(), self.plan.home.elevation_m or 0.0)

    @cached_property
    def steps_with_slots(self) -> dict[str, set[int]]:
        """By flight."""
        found: dict[str, set[int]] = {}
        for slot in self.plan.slots:
            found.setdefault(slot.flight, set()).add(slot.step)
        return found

    @cached_property
    def rings(self) -> list[FlownRing]:
        """Of every flight, and of a study too."""
        plan, found = self.plan, []
        uavs, tracks = {uav.id: uav for uav in plan.uavs}, {track.id: track for track in self.tracks}
        for flight in plan.flights:
            track, rings = tracks.get(flight.id), flight.rings
            for step, ring in rings.items():
                name = flight.id if len(rings) == 1 else f"{flight.id}, at step {step},"
                x_m, y_m, _ = in_frame(plan, f"the ring of {flight.id}", (ring.lon, ring.lat, 0))[0]
                has_slots = step in self.steps_with_slots.get(flight.id, ())
                each = FlownRing(name, uavs[flight.uav], ring, Circle(x_m, y_m, ring.radius_m), has_slots)
                if track and isinstance(part := track.parts[step], Circling):
                    each = each._replace(
                        climb_m=part.climb_m, entry_floor_m=track.floor_m(track.along_m[step - 1])
                    )
                found.append(each)
        return found

    @cached_property
    def tracks(self) -> list[Track]:
        """Empty in a study."""
        plan = self.plan
        if plan.aircraft is None or plan.airfield is None:
            return []
        return [
            Track(plan, plan.aircraft, plan.airfield, plan.uav_of(flight), flight) for flight in plan.flights
        ]

    @cached_property
    def times(self) -> list[Times]:
        return [times_of(track) for track in self.tracks]

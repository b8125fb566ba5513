"""The plan as arrays, worked out once and shared by the checks."""

from collections.abc import Sequence
from functools import cached_property
from operator import attrgetter

import numpy as np

from loiterplan.checks.flight import Circle, Flight, in_frame
from loiterplan.checks.ground import FlatGround, Relief
from loiterplan_core.arrays import Floats, Ints
from loiterplan_io.plan.document import PlanDocument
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


class Evidence:
    def __init__(self, plan: PlanDocument) -> None:
        self.plan = plan
        self.uavs, self.devices, self.slots = Columns(plan.uavs), Columns(plan.devices), Columns(plan.slots)

    @cached_property
    def slot_uav(self) -> Ints:
        index = {uav.id: i for i, uav in enumerate(self.plan.uavs)}
        return np.array([index[slot.uav] for slot in self.plan.slots], dtype=np.int64)

    @cached_property
    def slot_device(self) -> Ints:
        index = {device.id: i for i, device in enumerate(self.plan.devices)}
        return np.array([index[slot.device] for slot in self.plan.slots], dtype=np.int64)

    def uav_of_slot(self, field: str) -> Floats:
        return self.uavs[field][self.slot_uav]

    def device_of_slot(self, field: str) -> Floats:
        return self.devices[field][self.slot_device]

    @cached_property
    def airtime_s(self) -> Floats:
        return self.device_of_slot("demand") / self.uav_of_slot("rate")

    def slot_name(self, index: int) -> str:
        slot = self.plan.slots[index]
        lap = f" in lap {slot.lap}" if self.plan.rota_laps > 1 else ""
        return f"sensor {slot.device!r} on {slot.uav}{lap}"

    @cached_property
    def ground(self) -> FlatGround | Relief:
        if self.plan.terrain is None:
            return FlatGround()
        return Relief(self.plan.terrain.unpack(), self.plan.home.elevation_m or 0.0)

    @cached_property
    def rings(self) -> list[Circle]:
        uavs = self.plan.uavs
        centres = [in_frame(self.plan, f"the ring of {u.id}", (u.lon, u.lat, 0))[0] for u in uavs]
        return [Circle(x_m, y_m, uav.radius_m) for uav, (x_m, y_m, _) in zip(uavs, centres, strict=True)]

    @cached_property
    def flights(self) -> list[Flight]:
        """Empty in a study."""
        plan = self.plan
        if plan.aircraft is None or plan.airfield is None:
            return []
        return [Flight(plan, plan.aircraft, plan.airfield, u, u.sortie) for u in plan.uavs if u.sortie]

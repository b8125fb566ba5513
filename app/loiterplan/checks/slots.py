"""The plan's slots as arrays, with the allowances that real flights need. The link checks share these."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, wraps
from weakref import WeakKeyDictionary

import numpy as np

from loiterplan.checks.evidence import Evidence
from loiterplan.checks.findings import Finding
from loiterplan.checks.frames import calls_s, uploads_s, with_todays_frames
from loiterplan.checks.stretches import Stretch, stretches_of
from loiterplan_core.arrays import Bools, Floats, Ints
from loiterplan_io.plan.document import PlanDocument
from loiterplan_io.plan.records import Record

_SLACK_DB, _SLACK_SHARE = 0.1, 0.01
_WIDE_M2, _OFF_CENTRE_M = 600.0, 2.0
_AT_ENTRY_M = 0.1  # a slot that starts this little before a ring's entry starts at it


def column(records: Sequence[Record], field: str) -> Floats:
    """That field of every record, with NaN where it is None or absent."""
    return np.array([record.__dict__.get(field) for record in records], dtype=float)


class Slots:
    """Every array has an entry for each slot. `slots["lap"]` is a field of its own record."""

    def __init__(self, plan: PlanDocument) -> None:
        self.plan = plan
        self._columns: dict[tuple[str, str], Floats] = {}
        self.uav, self.device = self._index("uav", plan.uavs), self._index("device", plan.devices)
        self.flight = self._index("flight", plan.flights)
        self.repeats = plan.mission == "monitor"  # the rota comes round until the laps are flown
        self.is_version_1 = plan.migrated_from == 1
        strays = plan.autopilot is not None and plan.limits.tracking_error_m > 0 and not self.is_version_1
        self.tracking_error_m = plan.limits.tracking_error_m * strays
        self.slack_db, self.slack_share = _SLACK_DB * strays, _SLACK_SHARE * strays

    def _index(self, field: str, records: Sequence[Record]) -> Ints:
        index = {record.__dict__["id"]: n for n, record in enumerate(records)}
        return np.array([index[slot.__dict__[field]] for slot in self.plan.slots], dtype=np.int64)

    def _column(self, kind: str, field: str) -> Floats:
        if (kind, field) not in self._columns:
            self._columns[kind, field] = column(getattr(self.plan, kind), field)
        return self._columns[kind, field]

    def __len__(self) -> int:
        return len(self.plan.slots)

    def __getitem__(self, field: str) -> Floats:
        return self._column("slots", field)

    def of_uav(self, field: str) -> Floats:
        return self._column("uavs", field)[self.uav]

    def of_device(self, field: str) -> Floats:
        return self._column("devices", field)[self.device]

    def of_stretch(self, field: str) -> Floats:
        return np.asarray(self.stretches[self.stretch, Stretch._fields.index(field)])

    def name(self, index: int) -> str:
        slot, lap = self.plan.slots[index], self["lap"][index]
        if self.repeats:
            return f"sensor {slot.device!r} on {slot.uav}" + f" in lap {lap:.0f}" * (self.plan.rota_laps > 1)
        return f"sensor {slot.device!r} on {slot.flight}, step {slot.step}" + f", lap {lap:.0f}" * (
            not math.isnan(lap)
        )

    # Where they lie.

    @cached_property
    def stretches(self) -> Floats:
        """Every step of every flight, as rows of `Stretch`."""
        plan, speeds_mps = self.plan, {uav.id: uav.airspeed_mps for uav in self.plan.uavs}
        rows = [row for flight in plan.flights for row in stretches_of(plan, flight, speeds_mps[flight.uav])]
        return np.array(rows, dtype=float).reshape(-1, len(Stretch._fields))

    @cached_property
    def stretch(self) -> Ints:
        first = np.cumsum([0, *(len(flight.steps) for flight in self.plan.flights)])
        return np.asarray(first[self.flight] + self["step"].astype(np.int64))

    @cached_property
    def on_leg(self) -> Bools:
        return ~np.isnan(self["length_m"])

    @cached_property
    def length_m(self) -> Floats:
        arc_m = np.radians(self["width_deg"]) * self.of_stretch("radius_m")
        return np.where(self.on_leg, self["length_m"], arc_m)

    @cached_property
    def along_m(self) -> Floats:
        """From the start of its stretch to where the aircraft first reaches it."""
        radius_m, sense = self.of_stretch("radius_m"), self.of_stretch("sense")
        first_deg = self["from_deg"] + self["width_deg"] * (sense < 0)
        round_m = np.radians(sense * (first_deg - self.of_stretch("course_deg"))) * radius_m
        lap_m = math.tau * radius_m
        in_lap_m = (round_m + _AT_ENTRY_M) % lap_m - _AT_ENTRY_M
        return np.where(self.on_leg, self["from_m"], self["lap"] * lap_m + in_lap_m)

    @cached_property
    def flown_radii_m(self) -> tuple[Floats, Floats]:
        """The least and the most at which a slot's ring is really flown. Small rings are flown wide."""
        radius_m = self.of_stretch("radius_m")
        wide_m = np.minimum(_WIDE_M2 / radius_m + _OFF_CENTRE_M, self.tracking_error_m)
        return radius_m - min(_OFF_CENTRE_M, self.tracking_error_m), radius_m + wide_m

    @cached_property
    def stray_m(self) -> Floats:
        """How far off its leg the aircraft may be: the tracking error, and what is left of an overshoot."""
        turn_m = self.of_stretch("turn_radius_m")
        overshoot_m = 2 * turn_m * np.sin(np.radians(self.of_stretch("first_corner_deg")) / 2) ** 4
        settling = np.maximum(self["from_m"] / turn_m - 1, 0) / 2
        return np.where(self.on_leg, self.plan.limits.tracking_error_m + overshoot_m * np.exp(-settling), 0)

    def altitude_m(self, share: Floats | float, index: Ints | slice = slice(None)) -> Floats:
        """At a share of the way through each slot."""
        first_m, last_m = (
            self.of_stretch("first_altitude_m")[index],
            self.of_stretch("last_altitude_m")[index],
        )
        along_m = self["from_m"][index] + share * self["length_m"][index]
        sloping_m = first_m + (last_m - first_m) * along_m / self.of_stretch("length_m")[index]
        return np.where(self.on_leg[index], sloping_m, last_m)

    # How long they take.

    @cached_property
    def downwind_mps(self) -> Floats:
        return self.of_uav("airspeed_mps") + self.plan.limits.wind_mps

    @cached_property
    def upload_s(self) -> Floats:
        """The sensor's time on the air."""
        return uploads_s(self.plan.radio, self.of_uav("rate"), self["amount"])

    @cached_property
    def call_s(self) -> Floats:
        return calls_s(self.plan.radio, self.of_uav("rate"))

    @cached_property
    def woken_in(self) -> Ints:
        """The slot in which the sensor was woken: this one under monitor, or else its first of the flight."""
        if self.repeats:
            return np.arange(len(self))
        order = np.lexsort((self.along_m, self.stretch, self.device))
        visit = (self.device * len(self.plan.flights) + self.flight)[order]
        found = np.empty_like(order)
        found[order] = order[np.searchsorted(visit, visit)]
        return found

    @cached_property
    def wakes(self) -> Bools:
        return np.asarray((self.woken_in == np.arange(len(self))) & (self.plan.radio.wake_s > 0))


_BY_EVIDENCE: WeakKeyDictionary[Evidence, Slots] = WeakKeyDictionary()


def slots_of(evidence: Evidence) -> Slots:
    if evidence not in _BY_EVIDENCE:
        _BY_EVIDENCE[evidence] = Slots(evidence.plan)
    return _BY_EVIDENCE[evidence]


def as_warnings(findings: Iterable[Finding]) -> Iterator[Finding]:
    """The breaches among these, for a plan that was made before their rule."""
    return (finding.in_older_plan() for finding in findings if finding.broken)


def on_airtime(check: Callable[[Slots], Iterator[Finding]]) -> Callable[[Evidence], Iterator[Finding]]:
    """A check of the plan by its own figures. Those of version 1 flatter, so the true ones may warn."""

    @wraps(check)
    def run(evidence: Evidence) -> Iterator[Finding]:
        slots = slots_of(evidence)
        yield from check(slots)
        if slots.is_version_1 and (truer := with_todays_frames(slots.plan)):
            yield from as_warnings(
                replace(finding, text=f"with the radio's true airtime, {finding.text}")
                for finding in check(Slots(truer))
            )

    return run

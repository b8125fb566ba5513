"""Slots in windows, and the laps that they take.

Legs are flown anyway, so they are filled first, earliest deadline first. Each ring then gets as many laps as
its own sensors still need, and whatever is left of its last lap goes to others.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from loiterplan_core.arrays import Floats, Ints
from loiterplan_core.collect.task import Gateway
from loiterplan_core.collect.track import Track
from loiterplan_core.collect.windows import Window
from loiterplan_core.flight.steps import Steps

WHOLE_M = 30.0  # a shorter upload is not split if its window could hold it
WORTHWHILE = 3.0  # a part of an upload takes at least this many times an empty slot
WELL_HEARD = 0.6  # of a lap, for a sensor to count on a ring that was not placed for it
MOST_LAPS = 2000


class Slot(NamedTuple):
    sensor: int
    step: int
    lap: int  # 0 on a leg
    from_m: float  # along the leg, or round from the ring's entry
    length_m: float
    amount: float


class Gaps:
    """What is free of one leg or one lap."""

    def __init__(self, first_m: float, last_m: float) -> None:
        self._firsts_m, self._lasts_m = [first_m], [last_m]

    def within(self, first_m: float, last_m: float) -> Iterator[tuple[float, float]]:
        for index in range(bisect_right(self._lasts_m, first_m), bisect_right(self._firsts_m, last_m)):
            yield max(self._firsts_m[index], first_m), min(self._lasts_m[index], last_m)

    def take(self, from_m: float, length_m: float) -> None:
        index = bisect_right(self._firsts_m, from_m + 1e-9) - 1
        sides = (self._firsts_m[index], from_m), (from_m + length_m, self._lasts_m[index])
        left = [side for side in sides if side[1] - side[0] > 1e-6]
        self._firsts_m[index : index + 1] = [first_m for first_m, _ in left]
        self._lasts_m[index : index + 1] = [last_m for _, last_m in left]

    def give_back(self, from_m: float, length_m: float) -> None:
        first_m, last_m = from_m, from_m + length_m
        low = high = bisect_right(self._firsts_m, from_m)
        if low and self._lasts_m[low - 1] > first_m - 2e-6:
            low, first_m = low - 1, self._firsts_m[low - 1]
        if high < len(self._firsts_m) and self._firsts_m[high] < last_m + 2e-6:
            high, last_m = high + 1, self._lasts_m[high]
        self._firsts_m[low:high], self._lasts_m[low:high] = [first_m], [last_m]


class Upload:
    """One sensor's part in a flight."""

    __slots__ = ("left", "left_m", "sensor", "slots", "waking", "windows")

    def __init__(self, sensor: int, amount: float, length_m: float, windows: list[Window]) -> None:
        self.sensor, self.windows = sensor, windows
        self.left, self.left_m = amount, length_m  # the length is 0 once all is sent
        self.slots: list[Slot] = []
        self.waking: Slot | None = None


class Packing:
    def __init__(self, track: Track, gateway: Gateway) -> None:
        self.track, self.gateway = track, gateway
        self.uploads: list[Upload] = []
        self.laps = dict.fromkeys(track.rings, 0)  # that each level ring needs
        self._gaps: dict[tuple[int, int], Gaps] = {}

    def uploads_of(self, sensors: Ints, amounts: Floats, windows: list[list[Window]]) -> list[Upload]:
        columns = sensors.tolist(), amounts.tolist(), self.gateway.slot_m(amounts).tolist(), windows
        return [Upload(*each) for each in zip(*columns, strict=True)]

    def pack(self, uploads: list[Upload], placed_for: Mapping[int, int]) -> None:
        """`placed_for` has the step of the ring that was placed for a sensor, if any."""
        self.uploads += uploads
        rings = [self._own_ring(upload, placed_for.get(upload.sensor)) for upload in uploads]
        turns = sorted(range(len(uploads)), key=lambda n: (round(rings[n][0], 1), self._deadline(uploads[n])))
        for n in turns:
            self._fill_legs(uploads[n])
        for step in self.laps:
            own = [upload for upload, (_, ring) in zip(uploads, rings, strict=True) if ring == step]
            for upload in sorted(own, key=lambda each: self._urgency(each, step)):
                self._fill_ring(upload, step, MOST_LAPS)
            for n in turns:
                self._fill_ring(uploads[n], step, max(self.laps[step], 1), counted=rings[n][1] is None)

    def fill(self, uploads: list[Upload], wholly: bool) -> None:
        """Gives what is still free to further sensors in turn, or `wholly` only to those that it empties."""
        for upload in uploads:
            self._fill_legs(upload)
            for step, laps in self.laps.items():
                self._fill_ring(upload, step, laps)
            if upload.slots and not (wholly and upload.left_m):
                self.uploads.append(upload)
                continue
            for slot in filter(None, (upload.waking, *upload.slots)):
                self._lane(slot.step, slot.lap).give_back(slot.from_m, slot.length_m)

    def draw_near(self) -> None:
        """Moves each slot to the free place that is nearest to its sensor, where it needs the least power."""
        for upload in (*reversed(self.uploads), *self.uploads):
            for index, slot in enumerate(upload.slots):
                self._lane(slot.step, slot.lap).give_back(slot.from_m, slot.length_m)
                _, step, lap, from_m = min(self._places(upload, slot), default=(0, *slot[1:4]))
                self._lane(step, lap).take(from_m, slot.length_m)
                upload.slots[index] = slot._replace(step=step, lap=lap, from_m=from_m)

    @property
    def steps(self) -> Steps:
        """Of the track, with their laps."""
        return tuple(
            self.track.circling(index)._replace(laps=max(self.laps[index], 1)) if index in self.laps else step
            for index, step in enumerate(self.track.steps)
        )

    @property
    def slots(self) -> list[Slot]:
        """In flying order."""
        found = (slot for each in self.uploads if each.slots for slot in (each.waking, *each.slots) if slot)
        return sorted(found, key=lambda slot: slot[1:4])

    @property
    def short_m(self) -> Floats:
        """The track that each upload still lacks."""
        return np.array([upload.left_m for upload in self.uploads])

    def _own_ring(self, upload: Upload, placed_for: int | None) -> tuple[float, int | None]:
        """Of the ring that must finish the upload: the share of a lap in which it is heard, and the step."""
        shares: dict[int, float] = {}
        for window in upload.windows:
            if window.step in self.laps:
                share = (window.last_m - window.first_m) / self.track.length_m[window.step]
                shares[window.step] = shares.get(window.step, 0.0) + share
        usable = [
            (round(share, 1), step)
            for step, share in shares.items()
            if share >= WELL_HEARD or step == placed_for
        ]
        return max(usable, default=(-1.0, None))

    def _deadline(self, upload: Upload) -> tuple[int, float]:
        on_legs = [(window.step, window.last_m) for window in upload.windows if window.step not in self.laps]
        return on_legs[-1] if on_legs else (0, 0.0)

    def _urgency(self, upload: Upload, step: int) -> tuple[float, float]:
        """On a ring, those that are heard for less of a lap choose first."""
        windows = [window for window in upload.windows if window.step == step]
        heard_m = sum(window.last_m - window.first_m for window in windows)
        return round(heard_m / self.track.length_m[step], 1), windows[-1].last_m

    def _lane(self, step: int, lap: int) -> Gaps:
        if (step, lap) not in self._gaps:
            self._gaps[step, lap] = Gaps(float(self.track.first_m[step]), float(self.track.last_m[step]))
        return self._gaps[step, lap]

    def _fill_legs(self, upload: Upload) -> None:
        for window in upload.windows:
            if upload.left_m and window.step not in self.laps:
                self._fill_window(upload, window, 0)

    def _fill_ring(self, upload: Upload, step: int, most_laps: int, counted: bool = True) -> None:
        windows = [window for window in upload.windows if window.step == step] if upload.left_m else []
        booting_laps = 1 + math.ceil(self.gateway.boot_m / self.track.length_m[step])
        hopeless = self.laps[step] + booting_laps  # if even free laps take nothing, more will not help
        for lap in range(most_laps if windows else 0):
            before = len(upload.slots)
            for window in windows:
                self._fill_window(upload, window, lap)
            if len(upload.slots) > before:
                self.laps[step] = max(self.laps[step], (lap + 1) * counted)
                hopeless = max(hopeless, lap + 1)
            if not upload.left_m or lap >= hopeless:
                return

    def _fill_window(self, upload: Upload, window: Window, lap: int) -> None:
        """From its start, for as long as the upload lasts."""
        gateway, gaps = self.gateway, self._lane(window.step, lap)
        if gateway.waking_m:
            self._wake(upload, window, lap)
        least_m = max(WORTHWHILE * gateway.empty_m, min(WHOLE_M, (window.last_m - window.first_m) / 2))
        first_m = self._ready_m(upload, window, lap)
        while upload.left_m:
            fitting = (
                gap
                for gap in gaps.within(first_m, window.last_m)
                if gap[1] - gap[0] >= min(least_m, upload.left_m)
            )
            if (gap := next(fitting, None)) is None:
                return
            amount, length_m = upload.left, upload.left_m
            if length_m > gap[1] - gap[0] or amount > gateway.most_a_slot:
                amount = min(gateway.carried(gap[1] - gap[0]), amount)
                length_m = float(gateway.slot_m(amount))
                if amount <= 0:
                    return
            gaps.take(gap[0], length_m)
            upload.slots.append(Slot(upload.sensor, window.step, lap, gap[0], length_m, amount))
            upload.left -= amount
            upload.left_m = float(gateway.slot_m(upload.left)) if upload.left else 0.0

    def _wake(self, upload: Upload, window: Window, lap: int) -> None:
        """In this window, unless the sensor is woken before it."""
        waking, gaps, length_m = upload.waking, self._lane(window.step, lap), self.gateway.waking_m
        if waking is not None and waking[1:4] <= (window.step, lap, window.last_m):
            return
        for first_m, last_m in gaps.within(window.first_m, window.last_m):
            if last_m - first_m >= length_m:
                if waking is not None:
                    self._lane(waking.step, waking.lap).give_back(waking.from_m, length_m)
                gaps.take(first_m, length_m)
                upload.waking = Slot(upload.sensor, window.step, lap, first_m, length_m, 0.0)
                return

    def _ready_m(self, upload: Upload, window: Window, lap: int) -> float:
        """Where in a window the sensor can first send."""
        if not self.gateway.waking_m:
            return window.first_m
        track, waking = self.track, upload.waking
        if waking is None or waking[1:3] > (window.step, lap):
            return math.inf
        laps = lap - waking.lap * (waking.step == window.step)
        since_m = track.flown_m[window.step] - track.flown_m[waking.step] + laps * track.length_m[window.step]
        return max(window.first_m, float(waking.from_m + waking.length_m + self.gateway.boot_m - since_m))

    def _places(self, upload: Upload, slot: Slot) -> Iterator[tuple[float, int, int, float]]:
        """Where a slot would fit: its far end's distance from the sensor, the step, the lap and the place."""
        half_m, best_m = slot.length_m / 2, math.inf
        for window in sorted(upload.windows, key=lambda window: window.aside_m):
            if window.aside_m >= best_m:
                return
            is_ring = window.step in self.laps
            if is_ring and window.step != slot.step and not self.laps[window.step]:
                continue
            lap = slot.lap if window.step == slot.step else max(self.laps.get(window.step, 1) - 1, 0)
            gaps = self._lane(window.step, lap).within(self._ready_m(upload, window, lap), window.last_m)
            for first_m, last_m in gaps:
                if last_m - first_m >= slot.length_m - 1e-9:
                    from_m = max(min(window.nearest_m - half_m, last_m - slot.length_m), first_m)
                    away_m = math.hypot(abs(from_m + half_m - window.nearest_m) + half_m, window.aside_m)
                    best_m = min(best_m, away_m)
                    yield away_m, window.step, lap, from_m

"""How a radio cuts an upload into frames, and how long each is on the air."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from loiterplan_core.arrays import Floats

PREAMBLE_SYMBOLS = 8 + 4.25
LONG_SYMBOL_S = 0.016  # from this length on, LoRa gives up two bits a symbol to bear clock drift
ROUNDING = 1e-9  # an amount or a time that is exactly enough must not fail on its last digit


def lora_frame_s(size_bytes: ArrayLike, spreading_factor: int, bandwidth_hz: float) -> Floats:
    """Semtech's formula, with a coding rate of 4/5, 8 preamble symbols, a header and a CRC."""
    symbol_s = 2**spreading_factor / bandwidth_hz
    bits = 8 * np.asarray(size_bytes, dtype=float) - 4 * spreading_factor + 44
    block_bits = 4 * (spreading_factor - 2 * (symbol_s >= LONG_SYMBOL_S))
    blocks = np.maximum(np.ceil(bits / block_bits), 0)
    return np.asarray((PREAMBLE_SYMBOLS + 8 + 5 * blocks) * symbol_s)


def best_lora_rate(
    frame_bytes: int, overhead_bytes: int, spreading_factor: int, bandwidth_hz: float
) -> float:
    """Payload bytes a second in the most efficient frame, rounded up so that no upload beats it."""
    payload = np.arange(1, frame_bytes + 1)
    rates = payload / lora_frame_s(payload + overhead_bytes, spreading_factor, bandwidth_hz)
    return math.ceil(100 * float(rates.max())) / 100


@dataclass(frozen=True)
class Frames:
    """An upload goes in full frames, and then one frame for what is left."""

    rate: float  # payload bytes a second, at best
    frame_bytes: int  # the largest payload
    overhead_bytes: int = 0  # added to every frame
    call_bytes: int = 0  # the payload of the gateway's call
    spreading_factor: int | None = None  # None: not LoRa, so every byte takes the same time
    bandwidth_hz: float = 125e3

    def frame_s(self, payload_bytes: ArrayLike) -> Floats:
        payload_bytes = np.asarray(payload_bytes, dtype=float)
        size_bytes = payload_bytes + self.overhead_bytes
        if self.spreading_factor is None:
            full_s = self.frame_bytes / self.rate
            return np.asarray(full_s * size_bytes / (self.frame_bytes + self.overhead_bytes))
        on_air_s = lora_frame_s(size_bytes, self.spreading_factor, self.bandwidth_hz)
        return np.asarray(np.maximum(on_air_s, payload_bytes / self.rate))

    @cached_property
    def call_s(self) -> float:
        return float(self.frame_s(self.call_bytes))

    @cached_property
    def _by_payload_s(self) -> Floats:
        """The time for each payload from nothing, which needs no frame, to the largest."""
        return np.append(0, self.frame_s(np.arange(1, self.frame_bytes + 1)))

    def upload_s(self, amount: ArrayLike) -> Floats:
        full, rest = np.divmod(np.ceil(np.asarray(amount, dtype=float) - ROUNDING), self.frame_bytes)
        return np.asarray(full * self._by_payload_s[-1] + self._by_payload_s[rest.astype(np.int64)])

    def carried(self, time_s: ArrayLike) -> Floats:
        """The most whole bytes whose upload takes no longer than this."""
        full, rest_s = np.divmod(np.maximum(time_s, 0) + ROUNDING, self._by_payload_s[-1])
        rest = np.searchsorted(self._by_payload_s, rest_s, side="right") - 1
        return np.asarray(full * self.frame_bytes + rest)

"""Measured against predicted signal, as SVG that needs no script."""

import math

import numpy as np

from loiterplan.debriefing.fit import Frames, LinkFit
from loiterplan_core.arrays import Floats

WIDTH, HEIGHT = 370, 300
LEFT, RIGHT, TOP, BOTTOM = 46, 14, 8, 38
MOST_POINTS = 1500
MOST_TICKS = 7


def signal_chart(
    frames: Frames, unheard_dbm: list[float], fit: LinkFit | None, sensitivity_dbm: float
) -> str:
    """`unheard_dbm` are the predictions for sensors that were not heard, drawn along the foot."""
    every = len(frames.sensor) // MOST_POINTS + 1
    predicted, measured = frames.predicted_dbm[::every], frames.measured_dbm[::every]
    across = _ticks(np.concatenate([predicted, unheard_dbm]))
    up = _ticks(np.concatenate([measured, across[[0, -1]], [sensitivity_dbm - 4]]))

    def x(dbm: float) -> str:
        return f"{LEFT + (dbm - across[0]) / np.ptp(across) * (WIDTH - LEFT - RIGHT):.1f}"

    def y(dbm: float) -> str:
        return f"{HEIGHT - BOTTOM - (dbm - up[0]) / np.ptp(up) * (HEIGHT - TOP - BOTTOM):.1f}"

    def diagonal(kind: str, below_db: float) -> str:
        first, last = max(across[0], up[0] + below_db), min(across[-1], up[-1] + below_db)
        path = f"M{x(first)} {y(first - below_db)}L{x(last)} {y(last - below_db)}"
        return f'<path class="{kind}" d="{path}"/>' if first < last else ""

    foot, right = HEIGHT - BOTTOM, WIDTH - RIGHT
    grid = [f"M{x(dbm)} {TOP}V{foot}" for dbm in across] + [f"M{LEFT} {y(dbm)}H{right}" for dbm in up]
    dots = "".join(f"M{x(p)} {y(m)}h0" for p, m in zip(predicted, measured, strict=True))
    marks = "".join(f"M{at} {foot}v-9" for at in sorted(set(map(x, unheard_dbm))))
    parts = [
        f'<path class="deaf" d="M{LEFT} {y(sensitivity_dbm)}H{right}V{foot}H{LEFT}z"/>',
        f'<path class="rule" d="{"".join(grid)}"/>',
        *(_text(f"{dbm:.0f}", f"translate({x(dbm)} {foot + 14})") for dbm in across),
        *(_text(f"{dbm:.0f}", f"translate({LEFT - 4} {y(dbm)}) translate(0 4)", "end") for dbm in up),
        _text("Predicted by the plan, dBm", f"translate({(LEFT + right) / 2} {HEIGHT - 5})"),
        _text("Measured, dBm", f"translate(11 {(TOP + foot) / 2}) rotate(-90)"),
        f'<path class="heard" d="{dots}"/>',
        f'<path class="unheard" d="{marks}"/>',
        diagonal("model", 0),
        diagonal("fitted", fit.bias_db) if fit else "",
    ]
    name = "Each frame's measured signal against the plan's prediction"
    return f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{name}">{"".join(parts)}</svg>'


def _text(words: str, transform: str, anchor: str = "middle") -> str:
    return f'<text transform="{transform}" text-anchor="{anchor}">{words.replace("-", "−")}</text>'


def _ticks(dbm: Floats) -> Floats:
    step = next((step for step in (2.0, 5.0, 10.0, 20.0) if np.ptp(dbm) <= step * MOST_TICKS), 50.0)
    return step * np.arange(math.floor((dbm.min() - 0.5) / step), math.ceil((dbm.max() + 0.5) / step) + 1)

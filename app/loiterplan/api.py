"""Planning and loading, from Python."""

from __future__ import annotations

import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from loiterplan.result import Plan, require_safe
from loiterplan.settings.layers import Config, load_settings, load_survey
from loiterplan_core.control import Control, Progress
from loiterplan_io.plan.file import read_plan

if TYPE_CHECKING:
    import geopandas

    from loiterplan.pipeline.job import Job
    from loiterplan.settings.schema import Settings
    from loiterplan_io.plan.document import PlanDocument


def plan(
    survey: str | os.PathLike[str] | geopandas.GeoDataFrame,
    *,
    config: Config = None,
    progress: Progress | None = None,
    **options: Any,
) -> Plan:
    """Plan rings, slots and sorties for a survey.

    `options` are the flags of `loiterplan plan`, with underscores: `uavs=3`, `wind=5`, `home=(lat, lon)`.
    `no_fly` and `area` may also be GeoDataFrames. `config` is a TOML file or a dict of the same shape.
    `progress` is called with a stage's name and the share of it that is done.

    Raises `InputError` for bad input and `UnsafePlanError` when no safe plan exists.
    """
    from loiterplan.pipeline.job import build_job
    from loiterplan_io.missions.mission import made_loadable

    zones = {name: options.pop(name) for name in ("no_fly", "area") if hasattr(options.get(name), "geometry")}
    settings = load_settings(config, **options)
    make_plan = _planner(settings)
    control = Control(settings.time_limit_s, progress)
    control.report("Reading the survey", 0.0)
    job = build_job(load_survey(survey, settings), settings, **zones)
    with _interruptible(control), job.geodata.naming_causes():
        result = Plan(made_loadable(job.geodata.with_zones_as_read(make_plan(job, control))))
    require_safe(result._checks)
    return result


def load_plan(path: str | os.PathLike[str]) -> Plan:
    """Open a plan.json, or the folder that holds one."""
    return Plan(read_plan(Path(path)))


def _planner(settings: Settings) -> Callable[[Job, Control], PlanDocument]:
    """Each mission's compiled code is imported only if it is used."""
    if settings.mission == "collect":
        from loiterplan.pipeline.collect import make_collect_plan

        return make_collect_plan
    from loiterplan.pipeline.monitor import make_plan

    return make_plan


@contextlib.contextmanager
def _interruptible(control: Control) -> Iterator[None]:
    """The first Ctrl-C ends the search with its best plan; a second one gives up."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return

    def stop(*_: object) -> None:
        control.interrupt()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)

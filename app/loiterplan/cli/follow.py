"""`loiterplan follow`."""

import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from loiterplan.cli.options import PlanArgument
from loiterplan_core.errors import InputError


def follow(
    plan: PlanArgument,
    flight: Annotated[
        str | None, typer.Option(metavar="ID", help="The flight in the plan, if it has several.")
    ] = None,
    connect: Annotated[
        str | None,
        typer.Option(
            metavar="LINK", help="A serial port, udpin:HOST:PORT, udpout:HOST:PORT or tcp:HOST:PORT."
        ),
    ] = None,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Replay a .BIN, .tlog or .ulg instead.")
    ] = None,
    baud: Annotated[int, typer.Option(metavar="N", help="Of a serial port.")] = 57600,
    system: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=255, help="Heed only this MAVLink system id.")
    ] = None,
) -> None:
    """Tell a gateway when to wake and call each sensor, as JSON lines. It only listens to the autopilot."""
    from loiterplan.following.feed import replay_lines
    from loiterplan.following.live import Listener
    from loiterplan.following.schedule import Schedule, flight_named
    from loiterplan_io.frame import without_proj
    from loiterplan_io.plan.file import read_plan

    if (connect is None) == (log is None):
        raise InputError("give either --connect LINK, to follow an aircraft, or --log FILE, to replay a log.")
    with without_proj():
        document = read_plan(plan)
        schedule = Schedule(document, flight_named(document, flight))
        if log is not None:
            sys.stdout.writelines(f"{line}\n" for line in replay_lines(schedule, log, system, _tell))
        elif connect is not None:
            with _stop_requests() as is_stopped:
                Listener(schedule, system, _emit, _tell).run(connect, baud, is_stopped)


def _emit(line: str) -> None:
    print(line, flush=True)


def _tell(sentence: str) -> None:
    from loiterplan_io.text import printable

    print(printable(sentence), file=sys.stderr, flush=True)


@contextlib.contextmanager
def _stop_requests() -> Iterator[Callable[[], bool]]:
    """Ctrl-C and SIGTERM are the usual ways to stop, and must leave no call open."""
    stopped = threading.Event()
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, lambda *_: stopped.set()) for number in numbers}
    try:
        yield stopped.is_set
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)

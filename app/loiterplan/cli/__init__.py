"""The command line. Nothing heavy is imported until a command runs."""

import atexit
import gc
import glob
import io
import os
import sys
from collections.abc import Sequence

from loiterplan_core.errors import InputError, LoiterplanError, UnsafePlanError

INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code. Errors become a line or two on standard error."""
    if arguments is None:  # the process is ours
        _collect_garbage_seldom()
    import typer

    from loiterplan.cli.commands import app

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy console must not turn a name into a crash
    try:
        arguments = _typed_arguments() if arguments is None else arguments
        code = int(app(arguments, prog_name="loiterplan", standalone_mode=False) or 0)
        if code == INTERRUPTED:  # typer has caught Ctrl-C and said nothing
            raise KeyboardInterrupt
        return code
    except (KeyboardInterrupt, typer.Abort):
        return _fail("interrupted; earlier outputs are unchanged.", INTERRUPTED)
    except LoiterplanError as error:
        return _fail(
            str(error), 2 if isinstance(error, InputError) else 3 if isinstance(error, UnsafePlanError) else 1
        )
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(f"{error.filename or 'the disk'}: {error.strerror or error}.", 1)
    except MemoryError:
        return _fail("out of memory. Plan the survey in parts with --bbox.", 1)
    except Exception as error:
        if hasattr(error, "format_message"):  # typer's usage errors have no public base class
            return _fail(f"{error.format_message()} See `loiterplan --help`.", 2)
        if os.environ.get("LOITERPLAN_DEBUG"):
            raise
        return _fail(
            f"a fault in loiterplan: {error!r}. Set LOITERPLAN_DEBUG=1 to see where, and report it.", 1
        )


def _collect_garbage_seldom() -> None:
    """Libraries and a plan's records live until the end, so searching them for garbage only costs time."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def _typed_arguments() -> list[str]:
    """Windows shells leave `~` and wildcards to the program.

    typer would also take brackets for a wildcard, and read survey1.csv for survey[1].csv.
    """
    if sys.platform != "win32":
        return sys.argv[1:]
    return [name for word in sys.argv[1:] for name in _expanded(word)]


def _expanded(word: str) -> list[str]:
    word = os.path.expanduser(word)  # noqa: PTH111  # a Path would respell words that are no paths
    return sorted(glob.glob(word.replace("[", "[[]"))) or [word]  # noqa: PTH207


def _fail(message: str, code: int) -> int:
    from loiterplan_io.text import printable

    print("error: " + "\n".join(map(printable, message.splitlines())), file=sys.stderr)
    return code

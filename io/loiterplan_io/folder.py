"""Replacing a folder's outputs all together or not at all, and touching nothing else in it."""

import contextlib
import os
import re
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from loiterplan_core.errors import InputError
from loiterplan_io.folder_lock import locked
from loiterplan_io.staging import Staging

RECORD = ".loiterplan-files"  # the names that the last run wrote
_NAME = re.compile(r"(missions/)?\w[\w.-]*")  # a record cannot point outside the folder
_claims: set[tuple[int, Path]] = set()  # by thread, so that a run can write inside its own claim


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Keep other runs out of the folder, and mend what a dead one left.

    Claim it before long work, so that a folder which cannot be written fails at once.
    """
    claim = (threading.get_ident(), Path(os.path.realpath(folder)))
    with contextlib.ExitStack() as stack:
        if claim not in _claims:
            try:
                stack.enter_context(locked(folder))
                Staging.make(folder).remove()
            except OSError as error:
                raise _unwritable(folder, error) from None
            for abandoned in Staging.left_in(folder):
                _roll_back(abandoned, folder, "an earlier run stopped while writing")
            _claims.add(claim)
            stack.callback(_claims.discard, claim)
        yield


def require_writable(folder: Path) -> None:
    with claimed(folder):
        pass


def replace_files(
    folder: Path, files: Mapping[str, str | bytes], earlier: Iterable[str] = (), record: str = RECORD
) -> list[Path]:
    """Write `files`, and remove those of the last run, or of `earlier`, that are no longer among them.

    Each kind of run has its own `record`, so that several kinds can share a folder.
    """
    with claimed(folder):
        ours = _our_files(folder, record, earlier)
        _require_free(folder, [name for name in files if name not in ours])
        old_names = [name for name in (*sorted(ours), record) if (folder / name).is_file()]
        _swap(folder, old_names, {**files, record: "".join(f"{name}\n" for name in files)})
        for parent in {(folder / name).parent for name in old_names} - {folder}:
            with contextlib.suppress(OSError):
                parent.rmdir()  # only if that left it empty
    return [folder / name for name in files]


def _unwritable(folder: Path, error: OSError) -> InputError:
    existing = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
    cause = (error.strerror or "it is not writable") if existing.is_dir() else f"{existing} is not a folder"
    return InputError(f"cannot write to {folder}: {cause}. Choose another folder with -o.")


def _our_files(folder: Path, record: str, earlier: Iterable[str]) -> set[str]:
    recorded = (folder / record).read_text("utf-8", "replace").split() if (folder / record).is_file() else []
    return {name for name in (*recorded, *earlier) if _NAME.fullmatch(name) and (folder / name).is_file()}


def _require_free(folder: Path, names: list[str]) -> None:
    for name in names:
        parent = (folder / name).parent
        blocker = parent if parent.exists() and not parent.is_dir() else folder / name
        if os.path.lexists(blocker):
            raise InputError(
                f"{blocker} is in the way, and loiterplan did not write it. Move it, or choose another "
                "folder with -o."
            )


def _swap(folder: Path, old_names: list[str], contents: Mapping[str, str | bytes]) -> None:
    staging = Staging.make(folder)
    with contextlib.ExitStack() as stack:
        try:
            staging.fill(contents)
            stack.enter_context(_signals_held())
            staging.swap(old_names, contents)
        except OSError as error:
            _roll_back(staging, folder, error.strerror or str(error))
            raise OSError(
                error.errno, f"{error.strerror}; earlier outputs are unchanged", error.filename or str(folder)
            ) from None
        except BaseException:
            _roll_back(staging, folder, "the writing was interrupted")
            raise
        staging.remove()


def _roll_back(staging: Staging, folder: Path, cause: str) -> None:
    try:
        staging.undo()
        staging.remove()
    except OSError as error:
        raise OSError(
            error.errno,
            f"{cause}, and the earlier outputs could not all be put back ({error.strerror}). Do not use the "
            f"files in this folder. The earlier ones that it lacks are kept in {staging.old}, and the next "
            "run here puts them back",
            str(folder),
        ) from None


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    """Ctrl-C or a request to stop waits for the instant that the renames take."""
    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, lambda number, _: caught.append(number)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)
        if signal.SIGTERM in caught:
            signal.raise_signal(signal.SIGTERM)

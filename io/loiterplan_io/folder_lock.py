"""One run at a time in a folder. The system holds the lock, so it ends whenever the process does."""

import contextlib
import errno
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from loiterplan_core.errors import InputError

PATIENCE_S = 2.0  # for a run that is just ending
_RETRY_S = 0.05
_LOCK_FILE = ".loiterplan-lock"  # Windows cannot lock the folder itself


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder if need be, and lock it. Folders made here are removed again if they stay empty."""
    made = [place for place in (folder, *folder.parents) if not os.path.lexists(place)]
    with contextlib.ExitStack() as stack:
        deadline = time.monotonic() + PATIENCE_S
        while True:
            folder.mkdir(parents=True, exist_ok=True)
            try:
                stack.enter_context(_lock(folder, made))
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise InputError(
                        f"another run of loiterplan is using {folder}. Wait for it to end, or choose "
                        "another folder with -o."
                    ) from None
                time.sleep(_RETRY_S)
        yield


def _remove_empty(folders: list[Path]) -> None:
    with contextlib.suppress(OSError):
        for folder in folders:
            folder.rmdir()


if sys.platform == "win32":
    import msvcrt

    @contextlib.contextmanager
    def _lock(folder: Path, made: list[Path]) -> Iterator[None]:
        descriptor = os.open(folder / _LOCK_FILE, os.O_RDWR | os.O_CREAT)
        try:
            try:
                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            except PermissionError:
                raise BlockingIOError(errno.EAGAIN, "locked") from None
            except OSError:
                pass  # a file system without locks must still take outputs
            yield
        finally:
            os.close(descriptor)
            with contextlib.suppress(OSError):
                (folder / _LOCK_FILE).unlink()  # refused while another run has it open
            _remove_empty(made)

else:
    import fcntl

    @contextlib.contextmanager
    def _lock(folder: Path, made: list[Path]) -> Iterator[None]:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise
            except OSError:
                pass  # a file system without locks must still take outputs
            if not (folder.exists() and os.path.samestat(os.fstat(descriptor), folder.stat())):
                raise BlockingIOError(errno.EAGAIN, "the run before removed the folder as it ended")
            try:
                yield
            finally:
                _remove_empty(made)
        finally:
            os.close(descriptor)

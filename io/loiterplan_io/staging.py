"""The hidden folder through which outputs are swapped, and from which a swap that stopped is undone.

It holds `new/` and `old/`, with the files under their own names. Its journal exists from before the first
move until after the last, so a later run can tell whether `old/` is rubbish or the only copy.
"""

import contextlib
import filecmp
import json
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

_PREFIX = ".loiterplan-"
_NAME = re.compile(r"\.loiterplan-[a-z0-9_]{8}")
_KEPT_PREFIX = "earlier-outputs-"


class Staging:
    def __init__(self, path: Path) -> None:
        self._path, self._folder = path, path.parent
        self._new, self.old, self._journal = path / "new", path / "old", path / "journal"

    @classmethod
    def make(cls, folder: Path) -> "Staging":
        # On Windows, mkdtemp hangs in a read-only folder, and its files stay private to their owner.
        path = folder / f"{_PREFIX}{secrets.token_hex(4)}"
        path.mkdir()
        return cls(path)

    @classmethod
    def left_in(cls, folder: Path) -> list["Staging"]:
        named = [path for path in folder.iterdir() if _NAME.fullmatch(path.name)]
        return [cls(path) for path in sorted(named) if path.is_dir() and not path.is_symlink()]

    def fill(self, files: Mapping[str, str | bytes]) -> None:
        for name, content in files.items():
            _write(self._new / name, content)
        _write(self._journal, json.dumps({name: _stamp(self._new / name) for name in files}))

    def swap(self, old_names: Iterable[str], new_names: Iterable[str]) -> None:
        """All the old files leave before any new one comes, so the folder never holds parts of two runs."""
        for name in old_names:
            _move(self._folder / name, self.old / name)
        for name in new_names:
            _move(self._new / name, self._folder / name)
        self._journal.unlink()

    def undo(self) -> None:
        """Put back what an unfinished swap moved. It can be repeated, if it too is stopped."""
        if not self._journal.exists():
            return
        for name, stamp in self._staged().items():
            placed = self._folder / name
            if not (self._new / name).exists() and placed.is_file() and _stamp(placed) == stamp:
                _move(placed, self._new / name)
        for kept in self._old_files():
            place = self._folder / kept.relative_to(self.old)
            if not os.path.lexists(place):
                _move(kept, place)
            elif place.is_file() and filecmp.cmp(kept, place, shallow=False):
                kept.unlink()

    def remove(self) -> None:
        """After `undo`. Old files whose places were taken meanwhile go to a folder that the user can see."""
        unplaced = self._journal.exists() and self._old_files()
        unnamed = any(self._path.glob("old-*"))  # loiterplan 0.1 numbered them
        if unplaced or unnamed:
            kept = self._folder / (_KEPT_PREFIX + self._path.name.removeprefix(_PREFIX))
            (self.old if unplaced else self._path).rename(kept)
        with contextlib.suppress(OSError):  # the next run tries again
            self._journal.unlink(missing_ok=True)
            shutil.rmtree(self._path)

    def _old_files(self) -> list[Path]:
        return sorted(path for path in self.old.rglob("*") if path.is_file())

    def _staged(self) -> dict[str, list[int]]:
        """The new files, last first. If the journal is cut short, nothing had moved yet."""
        try:
            stamps = dict(json.loads(self._journal.read_bytes()))
        except (ValueError, TypeError):
            return {}
        inside = self._folder.absolute()
        return {
            name: stamps[name]
            for name in reversed(stamps)
            if ".." not in Path(name).parts and (inside / name).is_relative_to(inside)
        }


def _stamp(path: Path) -> list[int]:
    """What tells a file from one that the user has put in its place. A move keeps it."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def _write(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as stream:
        stream.write(content.encode() if isinstance(content, str) else content)
        stream.flush()
        os.fsync(stream.fileno())


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)

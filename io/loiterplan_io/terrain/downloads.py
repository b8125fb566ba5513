"""The elevation files in what was downloaded: a raster, a folder of tiles, or an archive."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import tempfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from loiterplan_core.errors import InputError
from loiterplan_io.survey.archive import MAX_MEMBERS, MAX_UNPACKED_BYTES, open_zip
from loiterplan_io.text import decode

_RASTERS = {
    ".tif",
    ".tiff",
    ".gtiff",
    ".hgt",
    ".asc",
    ".xyz",
    ".bil",
    ".flt",
    ".img",
    ".dem",
    ".dt0",
    ".dt1",
    ".dt2",
}
_MAYBE_GRIDS = {".txt", ".grd", ".agr", ".ascii"}  # ASCII grids, if their content says so
_SIDE_FILES = {".prj", ".tfw", ".tifw", ".wld", ".blw", ".hdr", ".xml", ".msk"}
_ARCHIVES = {".zip", ".tar", ".gz", ".tgz", ".bz2", ".xz"}
_COMPRESSIONS = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_TEXT_MARKS = (b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")
_DEEPEST = 3  # as in a zip of tiles that are each a .tar.gz
ASCII_GRID = re.compile(rb"(?i)(\xef\xbb\xbf)?\s*(ncols|nrows|[xy]ll(corner|center)|cellsize)\s")


@dataclass(frozen=True)
class Found:
    name: str  # as the user knows it
    path: Path


def head_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(1024)


class Unpacker:
    """Writes only into `scratch`, and no more in all than an archive's limit."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._room_bytes = MAX_UNPACKED_BYTES

    def rasters_in(self, path: Path, name: str = "", depth: int = 0) -> list[Found]:
        """`name` is that of `path` within the download, and is empty for the download itself."""
        files = _files_under(path) if path.is_dir() else self._unpacked(path)
        if files is None:
            return [Found(name, path)]
        if depth > _DEEPEST:
            raise InputError("the archives are nested too deeply. Unpack it, and name the DEM.")
        return [
            found
            for member, file in files.items()
            if file.suffix.lower() in _RASTERS | _ARCHIVES
            or (file.suffix.lower() in _MAYBE_GRIDS and ASCII_GRID.match(head_of(file)))
            for found in self.rasters_in(file, f"{name}/{member}".lstrip("/"), depth + 1)
        ]

    def _unpacked(self, path: Path) -> dict[str, Path] | None:
        """The members by name, or None if this is no archive."""
        head = head_of(path)
        if head.startswith((b"7z\xbc\xaf", b"Rar!")):
            raise InputError("this kind of archive is not read. Unpack it, and name the DEM or its folder.")
        if head.startswith(b"PK\x03\x04"):
            with open_zip(path) as archive:
                members = (member for member in archive.infolist() if not member.is_dir())
                return self._saved((member.filename, archive.open(member)) for member in members)
        is_text = path.suffix.lower() in _MAYBE_GRIDS | {".asc", ".xyz"}
        if is_text and head.startswith(_TEXT_MARKS) and path.stat().st_size < self._room_bytes:
            # An editor has saved a text grid with a byte-order mark, which GDAL does not read.
            plain = decode(path.read_bytes())[0].lstrip("\ufeff").encode()
            return self._saved(_with_side_files(path, io.BytesIO(plain)))
        try:
            if head[257:262] == b"ustar":
                with tarfile.open(path, "r:") as tar:
                    return self._saved(_tar_members(tar))
            for mark, module in _COMPRESSIONS.items():
                if head.startswith(mark):
                    return self._decompressed(path, module.open(path))
        except (tarfile.TarError, EOFError, zlib.error, lzma.LZMAError, OSError) as error:
            if getattr(error, "errno", None):
                raise  # the disk, not the file
            raise InputError("the file is damaged or cut short. Copy or download it again.") from None
        return None

    def _decompressed(self, path: Path, stream: IO[bytes]) -> dict[str, Path]:
        """One compressed file: a tar, or a raster whose side files lie beside it uncompressed."""
        with stream:
            is_tar = stream.read(262)[257:] == b"ustar"
            stream.seek(0)
            if is_tar:
                with tarfile.open(fileobj=stream, mode="r:") as tar:
                    return self._saved(_tar_members(tar))
            name = path.stem if Path(path.stem).suffix else f"{path.stem}.tif"
            return self._saved(_with_side_files(path.with_name(name), stream))

    def _saved(self, members: Iterator[tuple[str, IO[bytes]]]) -> dict[str, Path]:
        """Files keep their own names, which place a tile and tie it to its side files. Folders get ours."""
        folders: dict[str, Path] = {}
        files = {}
        for name, stream in members:
            with stream:
                member = PurePosixPath(name.replace("\\", "/"))
                if (
                    _is_clutter(member)
                    or member.suffix.lower() not in _RASTERS | _MAYBE_GRIDS | _SIDE_FILES | _ARCHIVES
                ):
                    continue
                if (parent := str(member.parent)) not in folders:
                    folders[parent] = Path(tempfile.mkdtemp(dir=self._scratch))
                target = (
                    folders[parent]
                    / re.sub(r"[^A-Za-z0-9_.-]", lambda c: f"_{ord(c[0]):x}", member.name)[-200:]
                )
                if target.exists():
                    raise InputError("it holds two files of the same name. Unpack it, and name the DEM.")
                self._copy(stream, target)
                files[str(member)] = target
        return dict(sorted(files.items()))

    def _copy(self, stream: IO[bytes], target: Path) -> None:
        with target.open("wb") as copy:
            while block := stream.read(2**20):
                self._room_bytes -= len(block)
                if self._room_bytes < 0:
                    raise InputError(
                        f"it unpacks to over {MAX_UNPACKED_BYTES / 2**20:,.0f} MiB, which is the limit. "
                        "Unpack it, and name the DEM or its folder."
                    )
                copy.write(block)


def _with_side_files(path: Path, stream: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
    """`stream` under the name of `path`, and what lies beside that."""
    yield path.name, stream
    for side in [*map(path.with_suffix, _SIDE_FILES), Path(f"{path}.aux.xml")]:
        if side.is_file():
            yield side.name, side.open("rb")


def _is_clutter(member: PurePosixPath) -> bool:
    return member.name.startswith(".") or "__MACOSX" in member.parts


def _refuse_too_many(count: int) -> None:
    if count > MAX_MEMBERS:
        raise InputError(f"it holds over {MAX_MEMBERS:,} files. Give only the tiles round the survey.")


def _tar_members(tar: tarfile.TarFile) -> Iterator[tuple[str, IO[bytes]]]:
    """Links and devices are passed over."""
    for count, member in enumerate(tar, 1):
        _refuse_too_many(count)
        if member.isfile() and (stream := tar.extractfile(member)):
            yield member.name, stream


def _files_under(folder: Path) -> dict[str, Path]:
    files = {}
    for count, path in enumerate(folder.rglob("*"), 1):
        _refuse_too_many(count)
        member = PurePosixPath(path.relative_to(folder).as_posix())
        if path.is_file() and not _is_clutter(member):
            files[str(member)] = path
    return dict(sorted(files.items()))

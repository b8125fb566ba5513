"""Compilation of the inner loops."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, keep the result on disk where that is possible, and release the GIL."""
    jit: Any = numba.njit
    try:
        kernel = jit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # numba found no folder that it may write to
        return cast(Function, jit(nogil=True, error_model="numpy")(function))
    # Numba has no public hook for this. Should its insides change, its plain cache still works.
    with contextlib.suppress(AttributeError):
        cache = kernel._cache
        cache._cache_file = _SealedCacheFile(cache._cache_file)
        cache._guard_against_spurious_io_errors = lambda: contextlib.suppress(OSError)  # as on a full disk
    return cast(Function, kernel)


class _SealedCacheFile:
    """Numba's cache file, where an entry that is damaged, stale or unwritable is only a miss.

    Each entry carries a digest, since damaged machine code would crash the process. It also says what it was
    compiled from: Numba writes its index first, so on a full disk the index can point at older code.
    """

    def __init__(self, file: Any) -> None:
        self._file = file
        self._source = (numba.__version__, file._source_stamp)
        self._pickled = file._dump

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    def load(self, key: Any) -> Any:
        with contextlib.suppress(Exception):  # unpickling rubbish can raise anything
            digest, sealed = self._file.load(key)
            if hashlib.sha256(sealed).digest() == digest:
                source, stored_key, code = pickle.loads(sealed)
                if (source, stored_key) == (self._source, key):
                    return code
        return None

    def save(self, key: Any, code: Any) -> None:
        sealed = self._pickled((self._source, key, code))
        entry = (hashlib.sha256(sealed).digest(), sealed)
        try:
            self._file.save(key, entry)
        except Exception:  # perhaps the index is damaged: start it afresh
            self._file.flush()
            self._file.save(key, entry)

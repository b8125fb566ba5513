import errno
import importlib.util
import sys

import pytest
from numba.core.caching import IndexDataCacheFile

SOURCE = "from loiterplan_core.jit import compiled\n@compiled\ndef kernel(x):\n    return x + {}\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Import the kernel afresh, as a new process would. Gives its answer, and whether the cache had it."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    (tmp_path / "adding.py").write_text(SOURCE.format(1))

    def run():
        spec = importlib.util.spec_from_file_location("adding", tmp_path / "adding.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "adding", module)
        spec.loader.exec_module(module)
        return module.kernel(1), bool(module.kernel.stats.cache_hits)

    return run


def zeroed_inside(data):
    third = len(data) // 3
    return data[:third] + bytes(200) + data[third + 200 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:50], zeroed_inside])
def test_a_damaged_cache_is_a_miss_and_is_mended(run, tmp_path, suffix, damage):
    assert run() == (2, False)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [run(), run()] == [(2, False), (2, True)]


def test_a_full_disk_is_a_miss_and_never_brings_back_older_code(run, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert run() == (2, False)
    (tmp_path / "adding.py").write_text(SOURCE.format(100))
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    assert [run(), run()] == [(101, False), (101, False)]

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from loiterplan_core.errors import InputError
from loiterplan_io import folder_lock
from loiterplan_io.folder import RECORD, claimed, replace_files

FIRST = {"plan.json": "one", "missions/uav-1.plan": "one", "missions/uav-2.plan": "one"}
SECOND = {"plan.json": "two", "missions/uav-1.plan": "two"}


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_text()
        for p in folder.rglob("*")
        if p.is_file() and p.name != RECORD
    }


def test_a_rerun_removes_its_own_stale_files_and_no_others(tmp_path):
    replace_files(tmp_path, FIRST)
    (tmp_path / "missions" / "uav-9.plan").write_text("mine")
    replace_files(tmp_path, SECOND)
    assert contents(tmp_path) == SECOND | {"missions/uav-9.plan": "mine"}


def test_a_file_of_the_users_is_never_overwritten(tmp_path):
    (tmp_path / "plan.json").write_text("mine")
    with pytest.raises(InputError, match="did not write it"):
        replace_files(tmp_path, FIRST)
    assert contents(tmp_path) == {"plan.json": "mine"}


def test_a_record_cannot_name_files_outside_the_folder(tmp_path):
    (tmp_path / "keep").write_text("mine")
    replace_files(tmp_path / "out", FIRST)
    with (tmp_path / "out" / RECORD).open("a") as record:
        record.write(f"../keep\n{tmp_path / 'keep'}\nmissions/../../keep\n")
    replace_files(tmp_path / "out", SECOND)
    assert (tmp_path / "keep").read_text() == "mine"


@pytest.mark.parametrize(
    ("owner", "name", "call"), [(os, "fsync", 2), *((Path, "replace", n) for n in range(1, 8))]
)
@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failure_at_any_step_leaves_the_earlier_outputs_whole(
    tmp_path, monkeypatch, owner, name, call, failure
):
    replace_files(tmp_path, FIRST)
    real, calls = getattr(owner, name), []

    def failing(*arguments):
        calls.append(None)
        if len(calls) == call:
            raise failure
        return real(*arguments)

    monkeypatch.setattr(owner, name, failing)
    with pytest.raises(type(failure)):
        replace_files(tmp_path, SECOND)
    assert contents(tmp_path) == FIRST


def break_the_disk(monkeypatch, after_moves):
    """Every move fails from some point on, those of the rollback too."""
    real, calls = Path.replace, []

    def replace(source, target):
        calls.append(None)
        if len(calls) > after_moves:
            raise OSError(errno.EIO, "Input/output error")
        return real(source, target)

    monkeypatch.setattr(Path, "replace", replace)


def fail_for_good(folder, after_moves):
    replace_files(folder, FIRST)
    with pytest.MonkeyPatch.context() as monkeypatch, pytest.raises(OSError, match="put back") as caught:
        break_the_disk(monkeypatch, after_moves)
        replace_files(folder, SECOND)
    (kept,) = folder.glob(".loiterplan-*/old")
    assert str(kept) in str(caught.value) and "unchanged" not in str(caught.value)
    return kept


@pytest.mark.parametrize("after_moves", range(1, 7))
def test_a_failed_rollback_keeps_the_old_files_and_the_next_run_puts_them_back(tmp_path, after_moves):
    kept = fail_for_good(tmp_path, after_moves)
    for name in FIRST:
        assert (kept / name if (kept / name).exists() else tmp_path / name).read_text() == "one"
    with claimed(tmp_path):
        assert contents(tmp_path) == FIRST
    replace_files(tmp_path, SECOND)
    assert contents(tmp_path) == SECOND


def test_what_the_user_did_after_a_failed_rollback_is_kept(tmp_path):
    kept = fail_for_good(tmp_path, after_moves=6)
    shutil.move(kept / "missions/uav-1.plan", tmp_path / "missions/uav-1.plan")
    (tmp_path / "plan.json").write_text("edited")
    with claimed(tmp_path):
        (aside,) = tmp_path.glob("earlier-outputs-*")
        assert contents(tmp_path) == FIRST | {"plan.json": "edited", f"{aside.name}/plan.json": "one"}


KILLED = """
import os, pathlib, shutil, sys
from loiterplan_io.folder import replace_files
def dying(real):
    def call(path, *others):
        if any(pathlib.Path(path).glob("old")) or others:
            steps.pop() if steps else os._exit(9)
        return real(path, *others)
    return call
steps = [None] * int(sys.argv[2])
pathlib.Path.replace, shutil.rmtree = dying(pathlib.Path.replace), dying(shutil.rmtree)
replace_files(pathlib.Path(sys.argv[1]), {"plan.json": "two", "missions/uav-1.plan": "two"})
"""


@pytest.mark.parametrize(("moves", "outcome"), [(0, FIRST), (2, FIRST), (5, FIRST), (7, SECOND)])
def test_a_killed_run_leaves_no_lock_and_the_next_finds_one_whole_set(tmp_path, moves, outcome):
    replace_files(tmp_path, FIRST)
    assert subprocess.call([sys.executable, "-c", KILLED, tmp_path, str(moves)]) == 9
    with claimed(tmp_path):
        assert contents(tmp_path) == outcome
    assert [path.name for path in tmp_path.glob(".*")] == [RECORD]


def test_staging_folders_of_the_first_release_are_cleared_unless_they_hold_old_outputs(tmp_path):
    for name in (".loiterplan-a1_b2c3d/new-0", ".loiterplan-zzzzzzzz/old-0", ".loiterplan-notes/mine"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text("text")
    with claimed(tmp_path):
        assert set(contents(tmp_path)) == {"earlier-outputs-zzzzzzzz/old-0", ".loiterplan-notes/mine"}


HOLDING = """
import pathlib, sys
from loiterplan_io.folder import claimed
with claimed(pathlib.Path(sys.argv[1])):
    print(flush=True)
    input()
"""


def test_a_second_run_is_refused_until_the_first_dies(tmp_path, monkeypatch):
    monkeypatch.setattr(folder_lock, "PATIENCE_S", 0.1)
    command = [sys.executable, "-c", HOLDING, tmp_path / "out"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        first.stdout.readline()
        with pytest.raises(InputError, match="another run"):
            replace_files(tmp_path / "out", FIRST)
        first.kill()
    replace_files(tmp_path / "out", FIRST)
    assert contents(tmp_path / "out") == FIRST


def test_a_run_that_writes_nothing_leaves_no_folder(tmp_path):
    with pytest.raises(KeyError), claimed(tmp_path / "new" / "out"):
        raise KeyError
    assert not any(tmp_path.iterdir())


def test_runs_with_their_own_records_share_a_folder(tmp_path):
    with claimed(tmp_path):
        replace_files(tmp_path, FIRST)
        replace_files(tmp_path, {"debrief.json": "flown"}, record=".loiterplan-debrief")
        replace_files(tmp_path, SECOND)
    assert contents(tmp_path) == SECOND | {"debrief.json": "flown", ".loiterplan-debrief": "debrief.json\n"}

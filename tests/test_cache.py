import grp
import os
import pwd
import subprocess
import sys
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import jdisp
from jdisp import cache
from jdisp.runtime import compiling

COMMAND = [
    sys.executable,
    "-m",
    "jdisp",
    "bound",
    "-",
    "--loss=x",
    "--support=0,1",
    "--measure=mean",
    "--method=berk_jones",
    "--json",
]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_folder", None)
    monkeypatch.setattr(compiling, "_programs", {})
    jdisp.enable_cache(tmp_path / "cache")
    return tmp_path / "cache"


def test_shared_reused_and_corrupt_caches_change_no_result(folder):
    def outputs(count, *flags):
        options = {
            "env": os.environ | {"JDISP_CACHE_DIR": str(folder)},
            "stdin": subprocess.PIPE,
            "stdout": subprocess.PIPE,
        }
        runs = [subprocess.Popen([*COMMAND, *flags], **options) for _ in range(count)]
        for run in runs:
            run.stdin.write(b"x\n0.1\n0.4\n0.2\n")
            run.stdin.close()
        return {(run.stdout.read(), run.wait()) for run in runs}

    expected = outputs(1, "--nocache")
    assert (next(iter(expected))[1], list(folder.iterdir())) == (0, [])
    assert outputs(2) == expected
    written = {entry: entry.stat().st_mtime_ns for entry in folder.iterdir()}
    assert outputs(1) == expected
    assert {entry: entry.stat().st_mtime_ns for entry in folder.iterdir()} == written != {}
    for entry in written:
        entry.write_bytes(entry.read_bytes()[:-1] + b"?")
    assert outputs(1) == expected


def test_an_entry_of_another_release_or_key_is_ignored(folder, monkeypatch):
    cache.store("a", b"content")
    assert cache.load("a") == b"content"
    (folder / cache._name("b")).write_bytes((folder / cache._name("a")).read_bytes())
    assert cache.load("b") is None
    monkeypatch.setattr(cache, "_source_hash", lambda: b"another release")
    assert cache.load("a") is None


def test_code_that_was_imported_before_an_upgrade_shares_no_entry(folder, monkeypatch):
    current = cache._source_hash.__wrapped__
    monkeypatch.setattr(jdisp, "_IMPORTED_AT", float("inf"))
    unchanged = current()
    assert current() == unchanged
    monkeypatch.setattr(jdisp, "_IMPORTED_AT", 0)
    assert current() != unchanged


def test_a_folder_that_cannot_be_written_or_trusted_stops_nothing(folder):
    folder.chmod(0o777)
    jdisp.enable_cache(folder)
    assert not cache.is_enabled()
    folder.chmod(0o700)
    jdisp.enable_cache(folder)
    folder.rmdir()
    assert jdisp.berk_jones(1, 0.0777, "floor").floor == pytest.approx([0.0777])


@pytest.mark.parametrize(
    ("outer", "parent", "own", "members", "refused"),
    [
        (0o755, 0o755, 0o755, ["guest"], None),
        (0o755, 0o755, 0o770, ["guest"], "cache"),
        (0o700, 0o755, 0o770, ["guest"], "cache"),
        (0o755, 0o775, 0o700, ["guest"], "parent"),
        (0o755, 0o757, 0o700, [], "parent"),
        (0o755, 0o755, 0o1777, [], "cache"),
        (0o755, 0o1777, 0o700, ["guest"], None),
        (0o755, 0o775, 0o775, [], None),
        (0o700, 0o775, 0o700, ["guest"], None),
    ],
)
def test_which_folders_are_trusted(folder, monkeypatch, caplog, outer, parent, own, members, refused):
    me, chosen = SimpleNamespace(pw_name="me", pw_uid=os.getuid()), folder / "parent" / "cache"
    monkeypatch.setattr(pwd, "getpwuid", lambda _: me)
    monkeypatch.setattr(pwd, "getpwall", list)
    monkeypatch.setattr(grp, "getgrgid", lambda _: SimpleNamespace(gr_name="me", gr_mem=members))
    chosen.mkdir(parents=True)
    for path, mode in [(folder, outer), (chosen.parent, parent), (chosen, own)]:
        path.chmod(mode)
    # pytest's own folders admit nobody else, which would shelter every case.
    stat, opened = type(folder).stat, os.stat_result((0o40755, 0, 0, 0, 0, 0, 0, 0, 0, 0))
    monkeypatch.setattr(type(folder), "stat", lambda p, **k: opened if p in folder.parents else stat(p, **k))
    jdisp.enable_cache(chosen)
    assert cache.is_enabled() == (refused is None)
    assert (f"{refused}'. Make it yours" in caplog.text) == (refused is not None)


def test_an_open_umask_leaves_the_cache_private_and_an_open_entry_is_ignored(folder):
    earlier = os.umask(0o002)
    try:
        jdisp.enable_cache(folder / "new" / "cache")
        cache.store("a", b"content")
    finally:
        os.umask(earlier)
    assert [path.stat().st_mode & 0o777 for path in sorted(folder.rglob("*"))] == [0o700, 0o700, 0o600]
    assert cache.load("a") == b"content"
    next(folder.rglob("*.jdisp")).chmod(0o620)
    assert cache.load("a") is None


def test_the_folder_stays_small_with_few_scans(folder, monkeypatch):
    scans, evict = [], cache._evict_oldest
    monkeypatch.setattr(cache, "_source_hash", lambda: b"a release")
    monkeypatch.setattr(cache, "_evict_oldest", lambda path: scans.append(evict(path)))
    monkeypatch.setattr(cache, "_MOST_BYTES", 200 * 4096)
    monkeypatch.setattr(cache, "_BYTES_PER_SCAN", 20 * 4096)
    for key in range(600):
        cache.store(str(key), b"content")
    assert 15 < len(scans) < 50
    assert 180 <= len(list(folder.iterdir())) < 280


def doubled(x, _):
    return 2 * x


def test_only_the_programs_used_last_stay_in_memory(folder, monkeypatch):
    monkeypatch.setattr(compiling, "_MOST_PROGRAMS", 2)
    for size in (1, 2, 1, 3):
        compiling.run(doubled, np.ones(size), None)
    assert [signature.shapes[0][0] for signature in compiling._programs] == [(1,), (3,)]


def test_a_program_with_a_users_function_is_not_kept(folder):
    assert compiling.run(doubled, np.ones(1), jdisp.Map.increasing(jax.numpy.exp)) == 2
    assert not list(folder.iterdir())
    assert compiling.run(doubled, np.ones(1), jdisp.Mean()) == 2
    assert list(folder.iterdir())

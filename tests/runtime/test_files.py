import errno
import os

import pytest

from jdisp.runtime.files import write_atomically


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_a_replaced_file_keeps_its_mode(tmp_path, mode):
    path = tmp_path / "result.csv"
    path.write_text("old")
    path.chmod(mode)
    write_atomically(path, "new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", mode)


def test_a_new_file_has_the_mode_of_any_other(tmp_path):
    (tmp_path / "plain").write_text("")
    write_atomically(tmp_path / "ours", "")
    assert (tmp_path / "ours").stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_read_only_file_is_refused(tmp_path):
    path = tmp_path / "result.csv"
    path.write_text("old")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match="read-only.*result.csv"):
        write_atomically(path, "new")
    assert path.read_text() == "old"


def test_a_failed_write_names_its_file_and_leaves_nothing(tmp_path, monkeypatch):
    with pytest.raises(FileNotFoundError, match="absent/result.csv'$"):
        write_atomically(tmp_path / "absent" / "result.csv", "new")

    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr("pathlib.Path.replace", full)
    with pytest.raises(OSError, match="No space.*result.csv'$"):
        write_atomically(tmp_path / "result.csv", "new")
    assert not list(tmp_path.iterdir())


def test_a_file_that_is_open_as_a_stream_is_added_to(tmp_path):
    log, link = tmp_path / "log.txt", tmp_path / "link"
    log.write_text("old,")
    with log.open("a") as stream:
        link.symlink_to(f"/dev/fd/{stream.fileno()}")
        write_atomically(link.readlink(), "new,")
        write_atomically(link, "newer")
    assert log.read_text() == "old,new,newer"

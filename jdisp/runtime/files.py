"""Writing files whole or not at all."""

import contextlib
import errno
import os
import secrets
import stat
import sys
from pathlib import Path


def write_atomically(path: str | os.PathLike[str], data: bytes | str, *, private: bool = False) -> None:
    """Replaces `path` with `data` (text as UTF-8), leaving it untouched if anything interrupts.

    A file that is replaced keeps its permissions, and a read-only one is refused. A `private` file is for its
    owner alone. Any `OSError` names `path`.
    """
    payload = data.encode() if isinstance(data, str) else data
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(payload)  # A device or a pipe must be written to, not replaced.
        elif is_read_only(path):
            raise PermissionError(errno.EACCES, "The file is read-only")
        else:
            _replace(Path(os.path.realpath(path)), payload, private)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def is_read_only(path: str | os.PathLike[str]) -> bool:
    """Whether a file is there that we may not write to, or that is marked so: root may write to any."""
    return os.path.exists(path) and not (os.access(path, os.W_OK) and os.stat(path).st_mode & 0o222)


def _replace(target: Path, payload: bytes, private: bool) -> None:
    earlier = target.stat() if target.exists() and not private else None
    mode = 0o600 if private or earlier else 0o666
    scratch = target.with_name(f".jdisp-{secrets.token_hex(8)}.tmp")
    try:
        with open(scratch, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(payload)
            if earlier and sys.platform != "win32":
                _copy_permissions(earlier, file.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def _copy_permissions(earlier: os.stat_result, file: int) -> None:
    for owner, group in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
        with contextlib.suppress(OSError):  # Only root can give a file away.
            os.fchown(file, owner, group)
    # What one group was allowed must not pass to another.
    kept = 0o777 if os.fstat(file).st_gid == earlier.st_gid else 0o707
    with contextlib.suppress(OSError):  # Some file systems have no modes.
        os.fchmod(file, stat.S_IMODE(earlier.st_mode) & kept)

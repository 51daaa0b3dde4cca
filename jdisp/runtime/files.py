"""Writing files whole or not at all."""

import contextlib
import errno
import os
import secrets
import stat
import sys
from pathlib import Path

from jdisp.runtime.interrupts import scratch_files

STANDARD_OUTPUT = "-"
_MOST_LINKS = 40


def write_output(path: str | os.PathLike[str], text: str) -> None:
    """`write_atomically`, except that the name - means standard output."""
    if path != STANDARD_OUTPUT:
        write_atomically(path, text)
    elif buffer := getattr(sys.stdout, "buffer", None):
        sys.stdout.flush()
        buffer.write(text.encode())  # The same bytes as in a file, whatever the terminal's encoding.
        buffer.flush()
    else:
        print(text, end="")


def write_atomically(path: str | os.PathLike[str], data: bytes | str, *, private: bool = False) -> None:
    """Replaces `path` with `data` (text as UTF-8), leaving it untouched if anything interrupts.

    A file that is replaced keeps its permissions, and a read-only one is refused. A `private` file is for its
    owner alone. A device, a pipe or an open stream such as /dev/stdout is written to, not replaced. Any `OSError`
    names `path`.
    """
    payload = data.encode() if isinstance(data, str) else data
    try:
        if (descriptor := descriptor_of(path)) is not None:
            print(end="", flush=True)
            # Opening it again by name would erase a file that the shell is adding to.
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(payload)
        elif os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(payload)
        elif is_read_only(path):
            raise PermissionError(errno.EACCES, "The file is read-only")
        else:
            _replace(Path(os.path.realpath(path)), payload, private)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def descriptor_of(path: str | os.PathLike[str]) -> int | None:
    """The open descriptor that a path stands for, by a name such as /dev/fd/3 or as the file that output goes to."""
    with contextlib.suppress(OSError):
        link = Path(path).absolute()
        for _ in range(_MOST_LINKS):
            if link.name.isdecimal() and os.path.realpath(link.parent) == os.path.realpath("/dev/fd"):
                return int(link.name)
            link = link.parent / link.readlink()  # It raises at the end of the chain.
    for descriptor in (1, 2):
        with contextlib.suppress(OSError):
            if os.path.isfile(path) and os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


def is_read_only(path: str | os.PathLike[str]) -> bool:
    """Whether a file is there that we may not write to, or that is marked so: root may write to any."""
    return os.path.exists(path) and not (os.access(path, os.W_OK) and os.stat(path).st_mode & 0o222)


def _replace(target: Path, payload: bytes, private: bool) -> None:
    earlier = target.stat() if target.exists() and not private else None
    mode = 0o600 if private or earlier else 0o666
    scratch = target.with_name(f".jdisp-{secrets.token_hex(8)}.tmp")
    scratch_files.add(scratch)
    try:
        with open(scratch, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(payload)
            if earlier and sys.platform != "win32":
                _copy_permissions(earlier, file.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
        scratch_files.discard(scratch)


def _copy_permissions(earlier: os.stat_result, file: int) -> None:
    for owner, group in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
        with contextlib.suppress(OSError):  # Only root can give a file away.
            os.fchown(file, owner, group)
    # What one group was allowed must not pass to another.
    kept = 0o777 if os.fstat(file).st_gid == earlier.st_gid else 0o707
    with contextlib.suppress(OSError):  # Some file systems have no modes.
        os.fchmod(file, stat.S_IMODE(earlier.st_mode) & kept)

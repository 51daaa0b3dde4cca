"""Opens a file or standard input, hashes it, unpacks it, and tells its format from its first bytes."""

import bz2
import gzip
import hashlib
import lzma
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from jdisp.base.wording import listing
from jdisp.tables.table import Origin

_PACKINGS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ": lzma.open}
_REFUSED = {
    rb"version https://git-lfs": "is a Git LFS stub, not the data. Run `git lfs pull` to get the file itself",
    rb"\x80[\x02-\x05]": "is a pickle, which could run code and is never read. Save it as CSV or Parquet",
    rb"\xd0\xcf\x11\xe0": "is an old or password-protected Excel file. Save it as plain .xlsx or as CSV",
    rb"(?i)\s*<(!doctype html|html)": "is a web page, not a table. Download the raw file",
    rb"%PDF|\x89PNG|\x89HDF|ARROW1|SQLite format|\x28\xb5\x2f\xfd": "is not in a format that jdisp reads. "
    "Save it as CSV, JSON Lines, Parquet, .xlsx, .npy or .npz",
}


@contextmanager
def open_source(path: str) -> Iterator[tuple[IO[bytes], str, Origin]]:
    """Yields a seekable stream of the unpacked bytes, their format, and the table's origin."""
    name = "standard input" if path == "-" else path
    with ExitStack() as stack:
        try:
            stream = _seekable(path, stack)
            origin = Origin(name, hashlib.file_digest(stream, "sha256").hexdigest())  # type: ignore[arg-type,call-overload]
            for magic, unpack in _PACKINGS.items():
                if re.match(magic, peek(stream)):
                    stream = stack.enter_context(unpack(stream))
            kind = "text"
            if peek(stream).startswith(b"PK\x03\x04"):
                stream, kind = _look_into_zip(stream, name, stack)
            yield stream, _format_of(stream, name) if kind == "text" else kind, origin
        except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile) as error:
            raise ValueError(f"{name} is damaged or cut short ({error}). Copy or save it again.") from error
        except OSError as error:
            raise ValueError(f"Cannot read {name}: {error.strerror or error}.") from error


def peek(stream: IO[bytes], size: int = 4096) -> bytes:
    """The first bytes of `stream`, which is left at its start."""
    stream.seek(0)
    start = stream.read(size)
    stream.seek(0)
    return start


def _seekable(path: str, stack: ExitStack) -> IO[bytes]:
    if path == "-" and sys.stdin.isatty():
        raise ValueError("The file is '-', but nothing is piped to standard input.")
    stream = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))  # noqa: SIM115
    if path != "-" and stream.seekable():
        return stream
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(stream, copy)
    copy.seek(0)
    return copy


def _look_into_zip(stream: IO[bytes], name: str, stack: ExitStack) -> tuple[IO[bytes], str]:
    archive = stack.enter_context(zipfile.ZipFile(stream))
    members = [item for item in archive.namelist() if not item.endswith("/") and "__MACOSX" not in item]
    if "xl/workbook.xml" in members:
        return stream, "excel"
    if all(member.endswith(".npy") for member in members):
        return stream, "numpy"
    if len(members) > 1 or archive.getinfo(members[0]).flag_bits & 1:  # Bit 0 marks encryption.
        raise ValueError(
            f"{name} is an archive of {listing(members, 4)}. Unpack the table, or save it as CSV or .xlsx."
        )
    return stack.enter_context(archive.open(members[0])), "text"


def _format_of(stream: IO[bytes], name: str) -> str:
    start = peek(stream)
    for magic, reason in _REFUSED.items():
        if re.match(magic, start):
            raise ValueError(f"{name} {reason}.")
    if start.startswith(b"\x93NUMPY"):
        return "numpy"
    return "parquet" if start.startswith(b"PAR1\x15") else "text"

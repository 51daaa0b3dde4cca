"""Opens a file or standard input, hashes it, unpacks it, measures it, and tells its format from its first bytes."""

import bz2
import gzip
import hashlib
import io
import lzma
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO

from jdisp.base.wording import listing
from jdisp.runtime.progress import track
from jdisp.tables import limits
from jdisp.tables.table import Origin

Stream = IO[bytes]

_BLOCK = 1 << 20
_PACKINGS: dict[bytes, Callable[[Stream], gzip.GzipFile | bz2.BZ2File | lzma.LZMAFile]] = {
    rb"\x1f\x8b": lambda stream: gzip.GzipFile(fileobj=stream, mode="rb"),
    rb"BZh\d1AY": bz2.BZ2File,
    rb"\xfd7zXZ": lzma.LZMAFile,
}
_FORMATS = {
    rb"\x93NUMPY": "numpy",
    rb"PAR1\x15": "parquet",
    rb"ARROW1\0\0": "feather",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0": "stata",
}
_CONVERT = (
    "Save it as Stata or CSV, or convert it in Python: pandas.{}(FILE).to_csv('table.csv', index=False)"
)
_REFUSED = {
    rb"version https://git-lfs": "is a Git LFS stub, not the data. Run `git lfs pull` to get the file itself",
    rb"\x80[\x02-\x05]": "is a pickle, which could run code and is never read. Save it as CSV or Parquet",
    rb"\xd0\xcf\x11\xe0": "is an old or password-protected Excel file. Save it as plain .xlsx or as CSV",
    rb"(?i)\s*<(!doctype html|html)": "is a web page, not a table. Download the raw file",
    rb"\$FL[23]@\(#\)|(?s:.{40,60})SPSS PORT FILE": "is an SPSS file. " + _CONVERT.format("read_spss"),
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": "is a SAS file. " + _CONVERT.format("read_sas"),
    rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]": "is an R data file. Save it with write.csv",
    rb"(?s:.{257})ustar[\0 ]": "is a tar archive. Unpack the table",
    rb"\x28\xb5\x2f\xfd": "is packed with Zstandard. Unpack it with `zstd -d`",
    rb"PK\x05\x06": "is an archive with no file in it",
    rb"%PDF|\x89PNG|\x89HDF|FEA1|SQLite format|\xff{4}": "is not in a format that jdisp reads. "
    "Save it as CSV, JSON Lines, Parquet, Feather, Stata, .xlsx, .npy or .npz",
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)


@dataclass(frozen=True)
class Source:
    """A seekable stream of unpacked bytes. Lines are counted, and measured in bytes, only in text."""

    stream: Stream
    kind: str
    origin: Origin
    size: int
    lines: int = 0
    longest: int = 0  # Short lines are not measured: this may be up to a block too little.


@contextmanager
def open_source(path: str) -> Iterator[Source]:
    name = "standard input" if path == "-" else path
    with ExitStack() as stack:
        try:
            file = _seekable(path, stack)
            origin, size = Origin(name, sha256(file)), file.tell()
            stream, kind = _unpack(file, name, stack)
            if kind == "text" or stream is not file:
                yield _measure(stream, kind, origin, size)
            else:
                yield Source(stream, kind, origin, size)
        except _DAMAGE as error:
            raise _damaged(name, error) from error
        except OSError as error:
            raise ValueError(f"Cannot read {name}: {error.strerror or error}.") from error


@contextmanager
def as_damage(name: str) -> Iterator[None]:
    """For calls into other libraries, which raise errors of many kinds on a broken file."""
    try:
        yield
    except limits.TooLarge:
        raise
    except MemoryError:  # One wrong byte in a stored length asks for terabytes.
        raise limits.TooLarge(
            f"{name} is damaged, or needs more memory than there is. Save it again, or save less."
        ) from None
    except NotImplementedError as error:
        raise ValueError(
            f"{name} is stored in a way that cannot be read ({error}). Save it as CSV or Parquet."
        ) from error
    except Exception as error:
        raise _damaged(name, error) from error


def peek(stream: Stream, size: int = 4096) -> bytes:
    """The first bytes of `stream`, which is left at its start."""
    stream.seek(0)
    start = stream.read(size)
    stream.seek(0)
    return start


def blocks(stream: Stream) -> Iterator[bytes]:
    return iter(lambda: stream.read(_BLOCK), b"")


def sha256(stream: Stream) -> str:
    digest = hashlib.sha256()
    for block in track(blocks(stream), "Opening"):
        digest.update(block)
    return digest.hexdigest()


def _damaged(name: str, error: Exception) -> ValueError:
    cause = " ".join(str(error).split())[:200] or type(error).__name__
    return ValueError(f"{name} is damaged or cut short ({cause}). Copy or save it again.")


def _seekable(path: str, stack: ExitStack) -> IO[bytes]:
    if path == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise ValueError("The file is '-', but nothing is piped to standard input.")
    stream = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))  # noqa: SIM115
    if path != "-" and stream.seekable():
        return stream
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(stream, copy)
    copy.seek(0)
    return copy


def _unpack(stream: Stream, name: str, stack: ExitStack) -> tuple[Stream, str]:
    for magic, unpack in _PACKINGS.items():
        if re.match(magic, peek(stream)):
            stream = stack.enter_context(io.BufferedReader(unpack(stream)))
    if peek(stream).startswith(b"PK\x03\x04"):
        with as_damage(name):
            archive = stack.enter_context(zipfile.ZipFile(stream))
        members = [item for item in archive.namelist() if not item.endswith("/") and "__MACOSX" not in item]
        if "xl/workbook.xml" in members:
            return stream, "excel"
        if "_journal/start.json" in members or {"header.json", "summaries.json"} <= set(members):
            return stream, "inspect"
        if members and all(member.endswith(".npy") for member in members):
            return stream, "numpy"
        stream = stack.enter_context(_only_member(archive, members, name))
    start = peek(stream)
    for magic, reason in _REFUSED.items():
        if re.match(magic, start):
            raise ValueError(f"{name} {reason}.")
    if any(re.match(magic, start) for magic in [*_PACKINGS, b"PK\x03\x04"]):
        raise ValueError(f"{name} is packed twice. Unpack it once.")
    return stream, next((kind for magic, kind in _FORMATS.items() if re.match(magic, start)), "text")


def _only_member(archive: zipfile.ZipFile, members: list[str], name: str) -> IO[bytes]:
    if not members:
        raise ValueError(f"{name} is an archive with no file in it.")
    if len(members) == 1 and not archive.getinfo(members[0]).flag_bits & 1:  # Bit 0 marks encryption.
        with as_damage(name):
            return archive.open(members[0])
    raise ValueError(
        f"{name} is an archive of {listing(members, 4)}. Unpack the table, or save it as CSV or .xlsx."
    )


def _measure(stream: Stream, kind: str, origin: Origin, packed_size: int) -> Source:
    """One quick pass, so that a file past the limits is refused before any of it is parsed."""
    allowed = max(limits.UNPACKED_BYTES, limits.PACKING * packed_size)
    size = feeds = returns = line = longest = 0
    for block in track(blocks(stream), "Measuring"):
        size += len(block)
        if kind == "text":
            feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
            end = max(block.rfind(b"\n"), block.rfind(b"\r"))
            line = line + len(block) if end < 0 else len(block) - end - 1
            longest = max(longest, line)
            limits.check(longest, limits.JSON_BYTES, origin.name, "bytes in a line", "Write one row a line.")
            limits.check_shape(max(feeds, returns) - 1, 0, origin.name)
        limits.check(size, allowed, origin.name, "bytes once unpacked", "If that is meant, unpack it first.")
    stream.seek(0)
    return Source(stream, kind, origin, size, max(feeds, returns), longest)

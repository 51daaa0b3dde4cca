"""An optional folder that keeps calibrated levels and compiled code from one run to the next.

Every entry is sealed with a hash of its key, its content and jdisp's own source. Whatever fails that check,
or cannot be read or written, is computed afresh.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import jdisp
from jdisp.runtime.files import write_atomically
from jdisp.runtime.trust import is_private, open_to_others

Kept = TypeVar("Kept")

_MOST_BYTES = 512 * 2**20
_BYTES_PER_SCAN = _MOST_BYTES // 16
_BLOCK = 4096  # The least room that a file takes.
_folder: Path | None = None


def enable_cache(folder: str | os.PathLike[str] | None = None) -> None:
    """Keeps calibrated levels and compiled code on disk from now on. No result changes.

    Args:
      folder: Where to keep them. By default `JDISP_CACHE_DIR`, or else `jdisp` in the user's cache folder.
        Compiled code is run, so a folder that another user can write to, or can replace through one of its
        parents, is refused with a logged warning, and nothing is kept.
    """
    global _folder
    _folder = None
    with contextlib.suppress(OSError, RuntimeError):  # There may be no home folder, or none to write to.
        chosen = Path(folder or os.environ.get("JDISP_CACHE_DIR") or _user_cache() / "jdisp").resolve()
        for path in [*reversed(chosen.parents), chosen]:
            if not path.is_dir():
                path.mkdir(mode=0o700, exist_ok=True)
        if exposed := open_to_others(chosen):
            logging.getLogger("jdisp").warning(
                "jdisp keeps no cache, since another user can write to %r. "
                "Make it yours alone (chmod go-w), or set JDISP_CACHE_DIR to a folder that is.",
                str(exposed),
            )
        else:
            _folder = chosen


def is_enabled() -> bool:
    return _folder is not None


def load(key: str) -> bytes | None:
    """What was stored under `key` by this very version of jdisp, if it is intact."""
    if _folder is None:
        return None
    try:
        with (_folder / _name(key)).open("rb") as file:
            # The folder may have been open to others in the past.
            entry = file.read() if is_private(os.fstat(file.fileno())) else b""
    except OSError:
        return None
    seal, content = entry[:32], entry[32:]
    return content if seal == _seal(key, content) else None


def store(key: str, content: bytes) -> None:
    if _folder is not None:
        with contextlib.suppress(OSError):
            seal = _seal(key, content)
            write_atomically(_folder / _name(key), seal + content, private=True)
            # The seal is a fair die, so processes that share no count still scan once in so many bytes.
            if int.from_bytes(seal) % _BYTES_PER_SCAN < len(content) + _BLOCK:
                _evict_oldest(_folder)


def recalled(key: str, make: Callable[[], Kept]) -> Kept:
    """What `make` gives, from the cache if it is there."""
    if content := load(key):
        return pickle.loads(content)
    made = make()
    if is_enabled():
        store(key, pickle.dumps(made))
    return made


def _user_cache() -> Path:
    if base := os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"):
        return Path(base)
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")


def _name(key: str) -> str:
    return _seal(key, b"").hex()[:40] + ".jdisp"


def _seal(key: str, content: bytes) -> bytes:
    return hashlib.sha256(_source_hash() + hashlib.sha256(key.encode()).digest() + content).digest()


@functools.cache
def _source_hash() -> bytes:
    """Or random bytes, if the files may not be the code that is running, as after an upgrade."""
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()
    is_current = sources and all(source.stat().st_ctime < jdisp._IMPORTED_AT for source in sources)
    return digest if is_current else os.urandom(len(digest))


def _evict_oldest(folder: Path) -> None:
    entries = []
    for entry in folder.glob("*.jdisp"):
        with contextlib.suppress(FileNotFoundError):  # Another process may be evicting too.
            entries.append((entry.stat(), entry))
    kept = 0
    for status, entry in sorted(entries, key=lambda pair: -pair[0].st_mtime):
        kept += max(status.st_size, _BLOCK)
        if kept > _MOST_BYTES - _BYTES_PER_SCAN:
            entry.unlink(missing_ok=True)

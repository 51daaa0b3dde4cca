"""An optional folder that keeps calibrated levels and compiled code from one run to the next.

Every entry is sealed with a hash of its key, its content and jdisp's own source. Whatever fails that check,
or cannot be read or written, is computed afresh.
"""

import contextlib
import functools
import hashlib
import os
import sys
from pathlib import Path

from jdisp.runtime.files import write_atomically

_MOST_BYTES = 512 * 2**20
_folder: Path | None = None


def enable_cache(folder: str | os.PathLike[str] | None = None) -> None:
    """Keeps calibrated levels and compiled code on disk from now on. No result changes.

    Args:
      folder: Where to keep them. By default `JDISP_CACHE_DIR`, or else `jdisp` in the user's cache folder.
        Compiled code is run, so nobody else may be able to write there.
    """
    global _folder
    with contextlib.suppress(OSError, RuntimeError):  # There may be no home folder, or none to write to.
        chosen = Path(folder or os.environ.get("JDISP_CACHE_DIR") or _user_cache() / "jdisp")
        chosen.mkdir(mode=0o700, parents=True, exist_ok=True)
        _folder = chosen.absolute() if _is_private(chosen) else None


def is_enabled() -> bool:
    return _folder is not None


def load(key: str) -> bytes | None:
    """What was stored under `key` by this very version of jdisp, if it is intact."""
    if _folder is None:
        return None
    try:
        entry = (_folder / _name(key)).read_bytes()
    except OSError:
        return None
    seal, content = entry[:32], entry[32:]
    return content if seal == _seal(key, content) else None


def store(key: str, content: bytes) -> None:
    if _folder is not None:
        with contextlib.suppress(OSError):
            write_atomically(_folder / _name(key), _seal(key, content) + content)
            _evict_oldest(_folder)


def _user_cache() -> Path:
    if base := os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"):
        return Path(base)
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")


def _is_private(folder: Path) -> bool:
    status = folder.stat()
    return sys.platform == "win32" or (status.st_uid == os.getuid() and not status.st_mode & 0o002)


def _name(key: str) -> str:
    return _seal(key, b"").hex()[:40] + ".jdisp"


def _seal(key: str, content: bytes) -> bytes:
    return hashlib.sha256(_source_hash() + hashlib.sha256(key.encode()).digest() + content).digest()


@functools.cache
def _source_hash() -> bytes:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()


def _evict_oldest(folder: Path) -> None:
    entries = [(entry.stat(), entry) for entry in folder.glob("*.jdisp")]
    kept = 0
    for status, entry in sorted(entries, key=lambda pair: -pair[0].st_mtime):
        kept += status.st_size
        if kept > _MOST_BYTES:
            entry.unlink(missing_ok=True)

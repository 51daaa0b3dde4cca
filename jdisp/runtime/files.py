"""Writing files whole or not at all."""

import os
import secrets
from pathlib import Path


def write_atomically(path: str | os.PathLike[str], data: bytes | str) -> None:
    """Replaces `path` with `data` (text as UTF-8), leaving it untouched if anything interrupts."""
    target = Path(os.path.realpath(path))
    payload = data.encode() if isinstance(data, str) else data
    if target.exists() and not target.is_file():
        # A device or a pipe must be written to, not replaced.
        target.write_bytes(payload)
        return
    scratch = target.with_name(f".jdisp-{secrets.token_hex(8)}.tmp")
    try:
        scratch.write_bytes(payload)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)

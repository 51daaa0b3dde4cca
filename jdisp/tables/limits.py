"""How large a file may be. Each limit is far above real use, and is checked before the memory is spent."""

GLOB_COLUMNS = 10_000  # That one glob alone picks out: as many as there may be candidates.
KEPT_COLUMNS = 20_000

"""The note on a column that looks like an id and repeats, so that the rows may not be independent."""

import re
import shlex
from collections import Counter

import numpy as np

from jdisp.base.wording import count, quoted
from jdisp.tables import RawTable
from jdisp.tables.spelling import is_missing

_ID = re.compile(
    r"(?i:(.*[\W_])?(id|uuid|guid)|id[\W_].*"
    r"|(person|patient|participant|subject|respondent|user|customer|household|speaker|question|doc)(id)?"
    r"|\.?row|idx|index|qid|example|item|vars\.(question|query|input)"
    r"|(.*[\W_])?(row|test|example|sample|item|question|doc|case|instance|task"
    r"|problem|query|record|obs|image|person|patient|subject)[\W_]?(id|idx|index|no|nr|num|number|key|hash))"
    r"|.*[a-z](Id|ID)"
)
# These repeat because they name what was run. They are worth a warning only if no example's id repeats.
_CANDIDATE_ID = re.compile(r"promptId|prompt\.id|(?i:(.*\.)?(provider|model|run|eval)[\W_]?id)")


def looks_like_id(name: str) -> bool:
    return bool(_ID.fullmatch(name))


def note_repeats(table: RawTable, rows: np.ndarray, explained: set[str]) -> None:
    """Looks at `rows`, which are one candidate's, in the columns that no flag has `explained`."""
    columns = table.columns_that(looks_like_id)
    has_warned = False
    for column in sorted(columns, key=lambda column: bool(_CANDIDATE_ID.fullmatch(column.name))):
        if column.name in explained or (has_warned and _CANDIDATE_ID.fullmatch(column.name)):
            continue
        uses = Counter(column.cells[rows].tolist())
        if len(uses) == len(rows):
            continue
        counts = [number for cell, number in uses.items() if str(cell).strip() and not is_missing(str(cell))]
        # One value throughout names the run or the model, not the example.
        if 1 < len(counts) < sum(counts):
            has_warned = True
            table.origin.warn(
                f"Column {quoted(column.name)} has {count(len(counts), 'value')} in {count(sum(counts), 'row')}, "
                "so the rows may not be independent, as the guarantee needs. If rows that share one belong "
                f"together, pass --cluster_by={shlex.quote(column.name)}. If they are different models' or "
                "prompts', name that column with --candidate_by."
            )

"""Reads a column as labels, which stay text: NA, None and 01 are labels like any other."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from jdisp.base.wording import quoted
from jdisp.tables.names import UNREADABLE, fold, tidy
from jdisp.tables.table import TEXT, Column, ReadOptions

_WHOLE_FLOAT = re.compile(r"^(-?\d+)\.0$")


@dataclass(frozen=True)
class Labels:
    """Distinct names in order of appearance, and each row's index into them: -1 for an empty cell."""

    names: list[str]
    codes: np.ndarray


def read_labels(column: Column, options: ReadOptions) -> Labels:
    """The labels of `column`. Spellings that differ only in case or spaces need --similar_labels."""
    spellings: dict[str, int] = {}
    raw = np.fromiter((spellings.setdefault(cell, len(spellings)) for cell in _texts(column)), np.int64)
    names: list[str] = []
    seen: dict[str, tuple[int, str]] = {}
    recode = np.full(len(spellings), -1)

    def first_row(spelling: str) -> int:
        return int((raw == spellings[spelling]).argmax())

    for spelling, index in spellings.items():
        if UNREADABLE in spelling and not options.encoding:
            raise column.fault(
                first_row(spelling),
                "is not UTF-8. Give the file's --encoding, such as cp1251, cp1253, shift_jis or gbk.",
            )
        if not (name := tidy(spelling)):
            continue
        exact = unicodedata.normalize("NFC", spelling)
        key = exact if options.similar_labels == "keep" else similarity_key(name)
        if key not in seen:
            seen[key] = len(names), spelling
            names.append(exact if options.similar_labels == "keep" else name)
        recode[index], earlier = seen[key]
        if options.similar_labels is None and exact != unicodedata.normalize("NFC", earlier):
            raise ValueError(
                f"{column.where(first_row(spelling))}: {quoted(spelling)} differs from {quoted(earlier)} "
                f"({column.origin.unit} {column.lines[first_row(earlier)]}) only in case, spaces or form. "
                "Pass --similar_labels=merge if they are the same, or --similar_labels=keep if not."
            )
    return Labels(names, recode[raw])


def similarity_key(label: str) -> str:
    """What labels have in common when they differ only in case, in spaces, or as 1 and 1.0 do."""
    return _WHOLE_FLOAT.sub(r"\1", fold(label).replace(" ", ""))


def _texts(column: Column) -> np.ndarray:
    if column.cells.dtype.kind != "f":
        return column.cells.astype(TEXT, copy=False)
    # A typed column turns whole numbers into floats as soon as one of them is missing.
    values, inverse = np.unique(column.cells, return_inverse=True)
    texts = ["" if np.isnan(value) else _WHOLE_FLOAT.sub(r"\1", str(value)) for value in values]
    return np.array(texts, TEXT)[inverse]

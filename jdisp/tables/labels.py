"""Reads a column as labels, which stay text: NA, None and 01 are labels like any other."""

import itertools
import unicodedata
from dataclasses import dataclass

import numpy as np

from jdisp.base.similar import are_plain, lookalikes, similarity_key, tidy
from jdisp.base.wording import quoted
from jdisp.tables.cells import distinct
from jdisp.tables.names import UNREADABLE
from jdisp.tables.table import Column, ReadOptions


@dataclass(frozen=True)
class Labels:
    """Distinct names in order of appearance, and each row's index into them: -1 for an empty cell."""

    names: list[str]
    codes: np.ndarray


def read_labels(column: Column, options: ReadOptions) -> Labels:
    """The labels of `column`. Spellings that differ only in case or spaces need --similar_labels."""
    column.check_saved()
    spellings, raw = _spellings(column)
    if are_plain(spellings):  # As ids are, of which there may be millions.
        is_named = np.fromiter(map(bool, spellings), bool, len(spellings))
        return Labels(list(filter(None, spellings)), np.where(is_named, is_named.cumsum() - 1, -1)[raw])
    names: list[str] = []
    seen: dict[str, tuple[int, str]] = {}
    recode = np.full(len(spellings), -1)

    def first_row(spelling: str) -> int:
        return int((raw == spellings.index(spelling)).argmax())

    for index, spelling in enumerate(spellings):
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


def as_clusters(labels: Labels, column: Column, options: ReadOptions) -> Labels:
    """A cluster that is split in two counts twice and shows nowhere, so even 007 beside 7 needs --similar_labels."""
    if options.similar_labels == "keep":
        return labels
    owners = np.arange(len(labels.names))
    for later, earlier in lookalikes(labels.names):
        if not options.similar_labels:
            raise column.fault(
                int((labels.codes == later).argmax()),
                f"reads as the same number as {quoted(labels.names[earlier])}. "
                "Pass --similar_labels=merge if they are one cluster, or --similar_labels=keep if not.",
            )
        owners[later] = earlier
    is_kept = owners == np.arange(len(owners))
    recode = np.append((is_kept.cumsum() - 1)[owners], -1)
    return Labels(list(itertools.compress(labels.names, is_kept)), recode[labels.codes])


def _spellings(column: Column) -> tuple[list[str], np.ndarray]:
    """The distinct texts in order of appearance, and each row's index into them."""
    if column.cells.dtype.kind not in "biuf":
        return distinct(column.cells)
    values, first, codes = np.unique(column.cells, return_index=True, return_inverse=True)
    order = np.argsort(first)
    if values.dtype.kind == "f":  # A typed column turns whole numbers into floats as soon as one is missing.
        texts = ["" if text == "nan" else text.removesuffix(".0") for text in map(str, values[order])]
    else:
        texts = list(map(str, values[order].tolist()))
    if words := column.origin.value_labels.get(column.name):
        texts = [words.get(text, text) for text in texts]
    return texts, np.argsort(order)[codes]

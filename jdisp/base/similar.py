"""When two spellings may be one name."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

_ZERO_WIDTH = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
_WHOLE_FLOAT = re.compile(r"^(-?\d+)\.0+$")
_WHOLE_NUMBER = re.compile(r"^(?:\+|(-))?0*(\d+)(?:\.0+)?$")


def tidy(text: str) -> str:
    """`text` in composed form, without stray or invisible spaces."""
    plain = text if text.isascii() else unicodedata.normalize("NFC", text).translate(_ZERO_WIDTH)
    return " ".join(plain.split())


def fold(text: str) -> str:
    """What is left of `text` when case, spacing and the width of letters are ignored."""
    return unicodedata.normalize("NFKC", tidy(text)).casefold()


def similarity_key(label: str) -> str:
    """What labels have in common when they differ only in case, in spaces, or as 1 and 1.0 do."""
    return _WHOLE_FLOAT.sub(r"\1", fold(label).replace(" ", ""))


def loose_key(label: object) -> str:
    """`similarity_key`, under which all spellings of a whole number are alike too: 7, "007" and "7.00"."""
    return _WHOLE_NUMBER.sub(r"\1\2", similarity_key(str(label)))


def are_plain(labels: Sequence[str], *, as_numbers: bool = False) -> bool:
    """Whether no label needs tidying and no two are similar. It is quick, since ids may come in millions."""
    text = "\0".join(["", *labels, ""])
    if not text.isascii() or re.search(r"\s|\.0+\0|\0(?:\+|-?0\d)" if as_numbers else r"\s|\.0+\0", text):
        return False
    return len(set(map(str.lower, labels))) == len(labels)


def lookalikes(labels: Sequence[object]) -> Iterator[tuple[int, int]]:
    """The place of each label that has the `loose_key` of an earlier one, and the place of the first such.

    >>> list(lookalikes(["007", "P7", 7, "p7 "]))
    [(2, 0), (3, 1)]
    """
    if not are_plain(list(map(str, labels)), as_numbers=True):
        firsts: dict[str, int] = {}
        for place, label in enumerate(labels):
            if (first := firsts.setdefault(loose_key(label), place)) != place:
                yield place, first

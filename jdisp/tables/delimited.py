"""Splits the lines of a CSV or TSV file into cells."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from jdisp.tables import limits
from jdisp.tables.spelling import is_missing, is_number
from jdisp.tables.table import Origin, ReadOptions, Row

_DELIMITERS = "\t;|,"  # A tie goes to the earlier: commas also turn up in numbers and prose.
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 1_000_000  # Past these, a few lines are enough.
_FEWEST_LINES = 5
_SAMPLE_CELLS = 2_000  # Of a row, whose others count only towards its width.


def split_lines(lines: Iterator[str], options: ReadOptions, origin: Origin) -> Iterator[Row]:
    """The rows of a delimited file, each under the number of the line on which it begins."""
    csv.field_size_limit(limits.LINE_BYTES)
    sample, delimiter = _sample(lines, origin), options.delimiter
    if sample and (hint := re.fullmatch(r'"?sep=(.)"?\s*', sample[0])):  # Excel's own way to say it.
        delimiter, sample[0] = delimiter or hint.group(1), "\n"
    is_quoted = options.quotes != "text"
    filled = [line if is_quoted else line.replace('"', "") for line in sample if line.strip()]
    delimiter = delimiter or _find_delimiter(filled, origin)
    origin.comma_locale = delimiter == ";" or (
        delimiter != ","
        and any(re.fullmatch(r"-?0,\d+", cell) for row in _cut(filled, delimiter) for cell in row)
    )
    text = itertools.chain(sample, lines)
    reader = csv.reader(
        (line.strip() + "\n" for line in text) if delimiter == " " else text,
        delimiter=delimiter,
        skipinitialspace=_is_padded(sample, delimiter),
        quoting=csv.QUOTE_MINIMAL if is_quoted else csv.QUOTE_NONE,
        strict=True,  # Otherwise one stray quote swallows rows without a word.
    )
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and not options.quotes and _has_swallowed_rows(cells, delimiter):
                raise ValueError(
                    f"{origin.name}, lines {line} to {reader.line_num}: quotation marks make these one row, but "
                    "they look like several. Pass --quotes=text if the marks are ordinary text, or --quotes=csv if not."
                )
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"{origin.name}, line {line}: a quotation mark is stray or never closed ({error}). "
            "Inside a quoted cell, write each quotation mark twice. If no cell is quoted, pass --quotes=text."
        ) from None


def _sample(lines: Iterator[str], origin: Origin) -> list[str]:
    sample, size = [], 0
    for line in itertools.islice(lines, _SAMPLE_LINES):
        limits.check_width(max(map(line.count, _DELIMITERS)), origin.name)
        sample.append(line)
        if (size := size + len(line)) > _SAMPLE_CHARACTERS and len(sample) >= _FEWEST_LINES:
            break
    return sample


def _has_swallowed_rows(cells: list[str], delimiter: str) -> bool:
    """Whether several of a row's lines have its width, and numbers where it has them, on their own."""
    numeric = [index for index, cell in enumerate(cells) if is_number(cell)]
    lines = [line.split(delimiter) for line in delimiter.join(cells).splitlines()]
    whole = sum(
        len(line) == len(cells)
        and all(is_number(line[index]) or is_missing(line[index]) for index in numeric)
        for line in lines
    )
    return whole > 1 and (len(cells) > 1 or bool(numeric))


def _is_padded(sample: list[str], delimiter: str) -> bool:
    return delimiter == " " or any(f'{delimiter} "' in line for line in sample)


def _cut(sample: list[str], delimiter: str) -> list[list[str]]:
    lines = [line.strip(" \r\n") + "\n" for line in sample]
    try:
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=_is_padded(sample, delimiter))
        return list(rows)
    except csv.Error:  # A cell past the limit, which is reported when the rows are read.
        return [[line] for line in lines]


def _regularity(sample: list[str], delimiter: str) -> tuple[float, int]:
    """The share of rows that `delimiter` cuts into its usual number of cells, and the numbers it frees."""
    rows = _cut(sample, delimiter)
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if 2 * widths.total() < len(rows):
        return 0.0, 0
    return max(widths.values()) / len(rows), sum(
        is_number(cell) for row in rows[-20:] for cell in row[:_SAMPLE_CELLS]
    )


def _find_delimiter(sample: list[str], origin: Origin) -> str:
    sample = [line for line in sample if not line.startswith("# ")] or sample
    if not sample or _is_one_column(sample, origin):
        return "\t"
    fits = {delimiter: _regularity(sample, delimiter) for delimiter in _DELIMITERS}
    # A delimiter that sets numbers free beats one that only cuts prose, however regularly.
    best = max(fits, key=lambda delimiter: (fits[delimiter][1] > 0, fits[delimiter][0]))
    if best == "," and all(fits[";"]) and not all("," in line for line in sample if ";" in line):
        return ";"
    if fits[best][0]:
        return best
    return " " if all(_regularity(sample, " ")) else "\t"


def _is_one_column(sample: list[str], origin: Origin) -> bool:
    """Whether each line is one number, such as 0,5 or 1 234, that a delimiter would cut in two."""
    cells = [line.strip() for line in sample]
    body = list(itertools.dropwhile(lambda cell: not is_number(cell), cells))
    if not body or not all(is_number(cell) or is_missing(cell) for cell in body):
        return False
    header = cells[: len(cells) - len(body)][-1:]
    if not any("," in cell for cell in body):
        return True
    if header and "," not in header[0]:
        return True
    if not header and all(re.fullmatch(r"-?\d+,\d+", cell) for cell in body):
        raise ValueError(
            f"{origin.name} has lines such as {body[0]!r}, which could be one number or two. "
            "Pass --delimiter=comma if they are two, or --delimiter=semicolon if the comma is a decimal mark."
        )
    return False

"""Finds the header among a table's first rows: below any title, or nowhere."""

from collections.abc import Sequence
from itertools import zip_longest

from jdisp.base.wording import count
from jdisp.tables.names import Names, is_glob, is_position
from jdisp.tables.spelling import is_missing, is_number
from jdisp.tables.table import Origin, Row


def find_header(
    sample: list[Row], patterns: Sequence[str], line: int | None, origin: Origin
) -> tuple[list[str], int]:
    """The columns' names (blank if there is no header), and the line after which the data begin.

    `sample` holds the first rows that are not blank, and `line` is the user's --header.
    """
    rows = [cells for _, cells in sample]
    if line is None:
        position, first = _guess(rows, [pattern for pattern in patterns if not is_position(pattern)])
        if skipped := (first if position is None else position):
            origin.note(f"Skipped {count(skipped, origin.unit)} above the table; --header overrides this.")
    else:
        position, first = next((i for i, row in enumerate(sample) if row[0] == line), None), 0
        if line and position is None:
            raise ValueError(f"--header={line}, but {origin.unit} {line} of {origin.name} holds no header.")
    if position is None:
        if line is None:
            start = sample[first][0]
            origin.note(
                f"Found no header, so {origin.unit} {start} is data; if it is not, pass --header={start}."
            )
        return [""] * len(rows[first]), sample[first][0] - 1
    names = list(rows[position])
    # numpy.savetxt starts a header with "# ", which is a cell of its own if spaces delimit.
    names[0] = names[0].removeprefix("# ")
    if names[0] == "#" and all(len(row) == len(names) - 1 for row in rows[position + 1 :]):
        del names[0]
    if origin.unit == "line" and _has_row_names(names, rows[position + 1 :]):
        origin.note("The header is one name short, so the first column was taken for row names.")
        names.insert(0, "")
    return names, sample[position][0]


def _guess(rows: list[list[str]], patterns: Sequence[str]) -> tuple[int | None, int]:
    """The position of the header, if there is one, and of the first row that looks like data."""
    body = rows[len(rows) // 2 :]
    numeric = [
        index
        for index, cells in enumerate(zip_longest(*body[:20], fillvalue=""))
        if sum(map(is_number, cells)) > sum(map(_is_word, cells))
    ]

    def is_data(row: list[str]) -> bool:
        cells = [row[index] for index in numeric if index < len(row)]
        return any(map(is_number, cells)) and not any(map(_is_word, cells))

    words = [pattern for pattern in patterns if not is_glob(pattern) and not _has_digits_only(pattern)]
    first = next((position for position, row in enumerate(rows) if is_data(row)), None)
    if first is None:
        first = len(rows)
    elif _numbers_its_columns(rows[first], rows[first + 1 :]) and not any(map(_is_full, rows[:first])):
        return first, first + 1

    names = [Names(row) for row in rows]

    def has_asked_word(position: int) -> bool:
        # Names such as "y" or "0.5" look like data, and so does a title such as "Year,2024".
        could_be = position <= first or not is_data(rows[position])
        return could_be and any(names[position].matches(word) for word in words)

    def merit(position: int) -> tuple[int, int]:
        return sum(bool(names[position].matches(pattern)) for pattern in patterns), _filled(rows[position])

    def could_name_columns(row: list[str]) -> bool:
        has_name = any(_is_word(row[index]) for index in numeric if index < len(row)) or not numeric
        return has_name and (
            _is_full(row) or _filled(body[0]) == 1 or (not row[0] and len(row) == len(body[0]))
        )

    candidates = [
        position
        for position, row in enumerate(rows[:50])
        if has_asked_word(position) or (position < first and could_name_columns(row))
    ]
    if candidates:
        return max(candidates, key=merit), first
    # A first row whose numbers are all missing is data, unlike a title.
    return None, next(
        (position for position, row in enumerate(rows[:first]) if not _is_title(row)), first % len(rows)
    )


def _is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


def _has_digits_only(name: str) -> bool:
    return is_number(name) and not name.isalpha()


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _is_full(row: list[str]) -> bool:
    return _filled(row) > 1


def _is_title(row: list[str]) -> bool:
    return row[0].startswith("#") or (len(row) == 1 and _is_word(row[0]))


def _numbers_its_columns(row: list[str], below: list[list[str]]) -> bool:
    """Whether `row` is the 0,1,2,... that pandas writes over unnamed columns."""
    indexed = not row[0].strip()
    names = row[1:] if indexed else row
    if names != [str(index) for index in range(len(names))]:
        return False
    # Without the blank over an index, it takes rows that all look different from this one.
    return indexed or (len(below) > 1 and all(any("." in cell for cell in cells) for cells in below))


def _has_row_names(names: list[str], rows: list[list[str]]) -> bool:
    """Whether this is R's write.table: every row has a distinct first cell for which the header has no name."""
    return (
        bool(rows)
        and all(len(row) == len(names) + 1 for row in rows)
        and any(row[-1].strip() for row in rows)
        and len({row[0] for row in rows}) == len(rows)
        and not _could_be_split_decimals(rows)
    )


def _could_be_split_decimals(rows: list[list[str]]) -> bool:
    """Whether the extra cell may come from an unquoted 0,25 in a file that commas delimit."""
    if any("." in cell and is_number(cell) for row in rows for cell in row):
        return False
    return any(
        all(row[index].lstrip("-").isdigit() and row[index + 1].rstrip("%").isdigit() for row in rows)
        and any(len(row[index + 1]) > 1 for row in rows)
        for index in range(len(rows[0]) - 1)
    )

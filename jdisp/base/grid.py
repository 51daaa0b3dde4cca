"""A table of text, laid out for a terminal or a notebook."""

from collections.abc import Sequence
from typing import NamedTuple

from jdisp.base.text import printable, tagged

MOST_SHOWN = 40


class Grid(NamedTuple):
    """The first `labels` columns are text, and the rest numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int

    def text(self) -> str:
        cells = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

        def fit(column: int, cell: str) -> str:
            space = " " * (widths[column] - _width(cell))
            return cell + space if column < self.labels else space + cell

        return "\n".join("  ".join(fit(*cell) for cell in enumerate(row)).rstrip() for row in cells)

    def html(self) -> str:
        body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in self.rows)
        return f"<table><thead><tr>{tagged('th', self.header)}</tr></thead><tbody>{body}</tbody></table>"


class Shown:
    """A result that shows as a table with sentences below it, at a prompt and in a notebook."""

    def _shown(self) -> tuple[Grid, Sequence[str]]:
        raise NotImplementedError

    def _shortened(self) -> tuple[Grid, Sequence[str]]:
        grid, sentences = self._shown()
        if (hidden := len(grid.rows) - MOST_SHOWN) > 0:
            sentences = [f"... and {hidden:,} more: see to_frame().", *sentences]
        return grid._replace(rows=grid.rows[:MOST_SHOWN]), sentences

    def __repr__(self) -> str:
        grid, sentences = self._shortened()
        return "\n".join([*[grid.text()] * bool(grid.rows), *map(printable, sentences)])

    def _repr_html_(self) -> str:
        grid, sentences = self._shortened()
        body = grid.html() * bool(grid.rows) + tagged("p", sentences)
        # These classes keep a notebook from setting the text between two dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)

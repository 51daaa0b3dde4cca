"""The measures that expressions can name. Each class enters itself when it is defined."""

from collections.abc import Callable
from typing import Generic, Literal, NamedTuple, TypeVar

Built = TypeVar("Built")

SIZE = "How large the loss is"
INEQUALITY = "How unequally it falls"
AMONG_K = "Among k people"
ACROSS_GROUPS = "Across groups, for any measure m"
IN_AUDITS = "In an audit, each group against the reference"
COMBINING = "Combining, with + - * / ** and brackets"
OTHER = "Other measures"
# Any other family is listed where None stands.
_ORDER = (SIZE, INEQUALITY, AMONG_K, None, ACROSS_GROUPS, IN_AUDITS, COMBINING)
# Programs may already give any other name to a measure of their own, so a new built-in one yields to theirs.
_RESERVED = """
    abs accuracy atkinson cdf cvar cvar_fairness equalized_odds extended_gini f1 false_omission_rate fdr
    fnr fpr gap generalized_entropy gini group_max group_mean group_min group_variance hoover lorenz
    max_gap max_quantile mean mean_range min_quantile min_ratio npv overall plug_in precision quantile
    quantile_weighted ratio regret selection_rate smoothed_quantile tnr top_share tpr var_interval
    variance
"""


class Parameter(NamedTuple):
    """One argument of a measure. `default` is as an expression writes it, and None if there is none."""

    name: str
    kind: Literal["measure", "group", "weights", "number"]
    default: str | None

    def __str__(self) -> str:
        return self.name if self.default is None else f"{self.name}={self.default}"


class Entry(NamedTuple, Generic[Built]):
    """A measure's name in expressions, a line that says what it is, and the heading that it is listed under."""

    name: str
    summary: str
    family: str
    parameters: tuple[Parameter, ...]
    build: Callable[..., Built]
    is_built_in: bool

    @property
    def signature(self) -> str:
        """The measure as a user writes it, with defaults: `smoothed_quantile(p, width=0.01)`."""
        return f"{self.name}({', '.join(map(str, self.parameters))})" if self.parameters else self.name


class Catalogue(dict[str, Entry[Built]]):
    """Entries by name."""

    def add(self, entry: Entry[Built]) -> None:
        """A user's measure replaces an earlier one of theirs, as when a notebook's cell is run again."""
        if not (entry.name.isidentifier() and entry.name == entry.name.lower()):
            raise ValueError(
                f"A measure's name is one word in lower case, such as top_share, not {entry.name!r}."
            )
        if not entry.is_built_in and entry.name in _RESERVED.split():
            raise ValueError(
                f"jdisp has a measure called {entry.name} already. Give your class another `name`."
            )
        self[entry.name] = entry

    def in_order(self) -> list[Entry[Built]]:
        """Family by family, and by name within each."""
        return sorted(
            self.values(),
            key=lambda one: (
                _ORDER.index(one.family if one.family in _ORDER else None),
                one.family,
                one.name,
            ),
        )

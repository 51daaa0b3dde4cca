"""The keywords of `load`, which are the command's flags too, and which of them need or exclude which."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, TypedDict, get_type_hints

from jdisp.base.wording import Note, listing, quoted, suggestion
from jdisp.tables.loading import values
from jdisp.tables.loading.conditions import Condition
from jdisp.tables.table import ReadOptions

_Names = Annotated[str | Iterable[str] | None, values.names]
_Conditions = Annotated[str | Iterable[str] | Mapping[str, str] | None, values.conditions]
_Text = Annotated[str | None, values.text]
_Switch = Annotated[bool, values.switch]
PERIODS = ("day", "week", "month", "quarter", "year")
_LOSS_FUNCTIONS = ("brier", "zero_one", "absolute_error", "squared_error")


class Keywords(TypedDict, total=False):
    """What a caller may give for each option, with the parser that makes a field of `LoadOptions` of it."""

    loss: _Names
    gain: _Names
    support: Annotated[tuple[float, float] | str | None, values.support]
    score: _Names
    class_scores: _Names
    label: Annotated[str | None, values.one_condition]
    loss_fn: Annotated[str | None, values.choice(*_LOSS_FUNCTIONS)]
    logits: _Switch
    thresholds: Annotated[float | str | Iterable[float] | None, values.thresholds]
    threshold_by: _Text
    against: _Text
    judge: _Names
    judge_weight: Annotated[
        float | None, values.number(float, "a number, 0 or more", lambda x: 0 <= x < math.inf)
    ]
    where: _Conditions
    candidate_by: _Text
    id: _Text
    cluster_by: _Text
    clusters_span_groups: _Switch
    weight: _Text
    max_weight: Annotated[float | None, values.positive]
    group_by: _Names
    group: _Conditions
    time: _Text
    every: Annotated[str | None, values.choice(*PERIODS)]
    through: Annotated[object, str]
    columns: Annotated[str | Iterable[str] | Mapping[str, str] | None, values.kinds_by_name]
    cap: Annotated[float | None, values.finite]
    missing: Annotated[float | None, values.finite]
    drop_missing: _Switch
    na_is_class: _Switch
    quotes: Annotated[Literal["csv", "text"] | None, values.choice("csv", "text")]
    decimal: Annotated[str | None, values.decimal]
    delimiter: Annotated[str | None, values.delimiter]
    header: Annotated[int | Literal["none"] | None, values.header]
    encoding: _Text
    sheet: _Text
    records: _Text
    totals: Annotated[Literal["drop", "keep"] | None, values.choice("drop", "keep")]
    similar_labels: Annotated[Literal["merge", "keep"] | None, values.choice("merge", "keep")]


PARSERS = {name: hint.__metadata__[0] for name, hint in get_type_hints(Keywords, include_extras=True).items()}


@dataclass(frozen=True)
class LoadOptions(ReadOptions):
    """The keywords, parsed. Whether there is a `support` or a `label` follows from the other options."""

    loss: tuple[str, ...] = ()
    gain: tuple[str, ...] = ()
    support: Any = None
    score: tuple[str, ...] = ()
    class_scores: tuple[str, ...] = ()
    label: Any = None
    loss_fn: str | None = None
    logits: bool = False
    thresholds: tuple[float, ...] = ()
    threshold_by: str | None = None
    against: str | None = None
    judge: tuple[str, ...] = ()
    judge_weight: float | None = None
    where: tuple[Condition, ...] = ()
    candidate_by: str | None = None
    id: str | None = None
    cluster_by: str | None = None
    clusters_span_groups: bool = False
    weight: str | None = None
    max_weight: float | None = None
    group_by: tuple[str, ...] = ()
    group: tuple[Condition, ...] = ()
    time: str | None = None
    every: str | None = None
    through: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    cap: float | None = None
    missing: float | None = None
    drop_missing: bool = False
    na_is_class: bool = False


_NEEDS = {
    "class_scores": ("label", "loss_fn"),
    "loss_fn": ("label",),
    "thresholds": ("score",),
    "threshold_by": ("thresholds",),
    "max_weight": ("weight",),
    "judge_weight": ("judge",),
    "every": ("time",),
    "through": ("time",),
    "clusters_span_groups": ("cluster_by",),
}
_FOR_SCORES = ("label", "loss_fn", "logits")
_SOURCES = ("loss", "gain", "score", "class_scores")
_EXCLUDES = (*itertools.combinations(_SOURCES, 2), ("group", "group_by"))
_OF_BOUND = {"groups": "group_by", "clusters": "cluster_by", "weights": "weight"}


def read_options(keywords: Mapping[str, object]) -> LoadOptions:
    """Refuses options that are unknown, or that contradict each other, before any file is read."""
    parsed: dict[str, Any] = {}
    for name, value in keywords.items():
        if name not in PARSERS:
            hint = suggestion(_OF_BOUND.get(name, name), PARSERS)
            raise TypeError(f"jdisp.load has no keyword {quoted(name)}.{hint} help(jdisp.load) lists them.")
        try:
            parsed |= {} if value is None else {name: PARSERS[name](value)}
        except ValueError as error:
            problem = str(error) + "." * (not str(error).endswith((".", "?")))
            raise ValueError(Note.of_option(name, value, problem)) from None
    options = LoadOptions(**parsed)
    for check in (_check_together, _check_losses, _check_scores):
        check(options)
    return options


def _check_together(options: LoadOptions) -> None:
    given = {name for name, value in vars(options).items() if value}
    for first, second in _EXCLUDES:
        if {first, second} <= given:
            raise ValueError(f"Give either --{first} or --{second}, not both.")
    for name in _FOR_SCORES:
        if name in given and not (options.score or options.class_scores):
            raise ValueError(f"--{name} needs --score too.")
    if options.weight and not options.max_weight:
        raise ValueError(
            "--weight needs --max_weight, the most that a weight can be (with --cluster_by, a cluster's total). "
            "It is never taken from the sample, which may have missed the heaviest rows."
        )
    for name, needed in _NEEDS.items():
        if name in given and (absent := [f"--{other}" for other in needed if other not in given]):
            raise ValueError(f"--{name} needs {listing(absent)} too.")


def _check_losses(options: LoadOptions) -> None:
    if not any(getattr(options, name) for name in _SOURCES):
        raise ValueError(
            "Say where the losses are: --loss=COLUMNS --support=LOW,HIGH; "
            "or --score=COLUMNS --label=COLUMN, alone for rates or with --loss_fn=brier."
        )
    for name in ("loss", "gain"):
        if getattr(options, name) and not options.support:
            raise ValueError(
                f"--{name} needs --support, the range that the {name} can take: 0,1 or 0,inf or binary, for "
                "example. It is never taken from the sample, which may have missed the worst cases."
            )
    if options.judge and not (options.loss or options.gain):
        raise ValueError("--judge needs --loss or --gain, the true one, which is blank where there is none.")
    if options.judge and options.missing is not None:
        raise ValueError("With --judge, a blank loss or gain is a row with no label, so leave out --missing.")
    if options.missing is not None:
        if not (options.loss or options.gain):
            raise ValueError("--missing needs --loss or --gain. For a missing score, pass --drop_missing.")
        is_binary = options.support == "binary"
        if not (
            options.missing in (0, 1)
            if is_binary
            else options.support[0] <= options.missing <= options.support[1]
        ):
            raise ValueError(f"--missing={options.missing:.15g} must lie within --support.")
    if options.gain and options.support[1] == math.inf:
        raise ValueError(
            "--gain needs a --support with a finite top, since the loss is that top less the gain."
        )


def _check_scores(options: LoadOptions) -> None:
    are_decisions = options.score and options.loss_fn in (None, "zero_one")
    if options.thresholds and not are_decisions:
        raise ValueError("--thresholds needs --loss_fn=zero_one, or no --loss_fn.")
    if (
        options.logits
        and are_decisions
        and not all(0 < t < 1 for t in options.thresholds or [0] * bool(options.loss_fn))
    ):
        raise ValueError(
            "With --logits, decisions need --thresholds on the probability, between 0 and 1, such as 0.5."
        )
    if options.score and not options.loss_fn and options.support not in (None, "binary", (0, 1)):
        raise ValueError(
            "With no --loss_fn the scores are decisions, which need no --support. Give a --loss_fn."
        )
    if options.class_scores and options.loss_fn not in ("brier", "zero_one"):
        raise ValueError("--class_scores needs --loss_fn=zero_one or --loss_fn=brier.")
    if options.class_scores and not options.label.bare_column:
        raise ValueError("With --class_scores, --label is the column of true classes, not a condition.")

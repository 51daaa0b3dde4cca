"""Every flag, in the sections that the help shows. A flag holds its value, so each run makes its own."""

import math

from absl import flags

from jdisp.cli.flags.values import Value, choice, number
from jdisp.tables.loading import values
from jdisp.tables.loading.options import PERIODS, LoadOptions

METHODS = ("auto", "berk_jones", "truncated_berk_jones", "dkw", "betting", "anytime", "nn_opt")
_WITH_BANDS = ("bound", "select")
_DEFAULT_MEASURES = "mean, cvar(0.9), gini"
_DEFAULT_RATES = "selection_rate, fpr, fnr"
_DEFAULT_CHANGES = "mean, 1 - cdf(0)"
_COLUMNS = Value("COLUMNS", values.names)
_CONDITION = Value("CONDITION")
_MEASURES = Value("MEASURES")
_FILE = Value("FILE")


def sections(command: str) -> dict[str, list[flags.Flag]]:
    """The flags of `command`, by heading."""
    return {
        "What to find": _question(command),
        "The losses": _losses(),
        "The rows": _rows(),
        **({} if command == "worst_groups" else {"Groups": _groups(command)}),
        "The guarantee": _guarantee(command),
        "Output": _output(command),
        "If the file is ambiguous": _reading(),
    }


def default_measures(given: LoadOptions) -> str:
    """Every measure of a loss that is 0 or 1 follows from its mean, so that alone is its default."""
    if given.against:
        return _DEFAULT_CHANGES
    if given.score and not given.loss_fn:
        return _DEFAULT_RATES if given.label else "selection_rate"
    return "mean" if given.support == "binary" or given.loss_fn == "zero_one" else _DEFAULT_MEASURES


def _question(command: str) -> list[flags.Flag]:
    measure = _many(
        "measure",
        _MEASURES,
        f"What to bound; see `jdisp measures`. Default: '{_DEFAULT_MEASURES}'; for a binary loss, mean; "
        f"for decisions, '{_DEFAULT_RATES}'; with --against, '{_DEFAULT_CHANGES}'; "
        "for scores with no threshold, those of auc, brier and calibration_error that apply.",
    )
    side = _one(
        "side", choice("both", "upper", "lower"), "The ends that you want. One alone is tighter.", "both"
    )
    require = _many(
        "require", Value("LIMIT"), "A limit to prove, such as 'cvar(0.9) <= 0.8'. May be repeated."
    )
    width = number("NUMBER", float, "a positive number", lambda value: 0 < value < math.inf)
    objective = _one("objective", Value("MEASURE"), "The measure whose upper bound the choice makes least.")
    correction = _one(
        "correction",
        choice("bonferroni", "split", "holm", "fixed_sequence"),
        "How candidates share delta. split searches a random quarter of the rows, or --pilot, and proves the "
        "best on the rest. The last two can certify more, but take no --objective and give "
        "no intervals; fixed_sequence tests the candidates in order and stops at the first failure.",
        "bonferroni",
    )
    return {
        "bound": [measure, side],
        "select": [objective, require, correction],
        "audit": _audit(),
        "monitor": _monitor(),
        "worst_groups": _worst_groups(),
        "plan": [
            measure,
            _one("width", width, "The wanted width of every interval; with one --side, from the estimate."),
            side,
            require,
        ],
    }[command]


def _audit() -> list[flags.Flag]:
    size = number("ROWS", int, "a whole number, 0 or more", lambda value: value >= 0)
    return [
        _many(
            "require",
            Value("LIMIT"),
            "A limit to judge in every group, such as 'impact_ratio >= 0.8' or 'reference_gap(fpr) <= 0.05'. "
            "May be repeated.",
        ),
        _many(
            "measure",
            _MEASURES,
            "What to show in each group, and as a gap from the reference. With no --require either, a set that "
            "suits the data.",
        ),
        _many(
            "reference",
            _CONDITION,
            "The group to compare with: 'race == White & sex == Male', or one --group. With none, impact_ratio is "
            "over the highest group, and gaps are from the largest or the first --group.",
        ),
        _one(
            "favourable",
            choice("yes", "no"),
            "Whether a positive decision is the one that a person would want. impact_ratio needs it.",
        ),
        _one("min_group", size, "Groups with fewer rows, or clusters, are listed and not judged.", "1"),
    ]


def _monitor() -> list[flags.Flag]:
    tolerance = number("NUMBER", float, "a number, 0 or more", lambda value: 0 <= value < math.inf)
    return [
        _many(
            "require",
            Value("LIMIT"),
            "A limit to watch: any that `audit` takes, or with --reference_until a bare measure. May be repeated.",
        ),
        _one(
            "time", Value("COLUMN"), "The column of dates. With no --every, each of its values is a period."
        ),
        _one("every", choice(*PERIODS), "The length of a period."),
        _one("through", Value("DATE"), "Close the periods that end by then. By default, all but the last."),
        _one("reference_until", Value("DATE"), "The periods that end by then set a bare measure's limit."),
        _one("tolerance", tolerance, "How much worse than in those periods it may be."),
        *(flag for flag in _audit() if flag.name in ("reference", "favourable", "min_group")),
    ]


def _worst_groups() -> list[flags.Flag]:
    whole = number("INTEGER", int, "a whole number, 1 or more", lambda value: value >= 1)
    return [
        _many("among", _COLUMNS, "The columns that may define a subgroup. Numbers are cut into ranges."),
        _one("measure", Value("MEASURE"), "What to find the worst of; see `jdisp measures`.", "mean"),
        _one("depth", whole, "The most columns that define one subgroup.", "2"),
        _one("min_group", whole, "The fewest rows that a subgroup may have.", "50"),
    ]


def _losses() -> list[flags.Flag]:
    return [
        _many(
            "loss",
            _COLUMNS,
            "Columns of losses, one a candidate: names, globs ('model_*'), positions ('#2'); "
            "or conditions ('status != pass'), which are 1 where they hold.",
        ),
        _many(
            "gain",
            _COLUMNS,
            "In place of --loss, where higher is better. The loss is the support's top less this.",
        ),
        _one(
            "support",
            Value("LOW,HIGH"),
            "The range that the loss or the gain can take, such as 0,1 or 0,inf; or 'binary' for 0 or 1.",
        ),
        _many(
            "score",
            _COLUMNS,
            "Columns of predictions, in place of --loss. With no --loss_fn they are yes-or-no decisions, "
            "which have rates such as fpr, or scores, which have auc and brier.",
        ),
        _many(
            "class_scores", _COLUMNS, "One model's probability or logit for each class, in place of --score."
        ),
        _one(
            "label",
            Value("COLUMN"),
            "The truth; or a condition, 'kind == spam', which says what is positive. selection_rate needs none.",
        ),
        _one(
            "loss_fn",
            choice("brier", "zero_one", "absolute_error", "squared_error"),
            "How the scores and --label make a loss. The first two imply --support.",
        ),
        _switch("logits", "The scores are logits, not probabilities."),
        _one(
            "thresholds",
            Value("NUMBERS"),
            "Decide yes where the score is at least this; with --logits, where the probability is. "
            "Each threshold is a candidate. 0.2:0.8:0.05 is a range, with both ends.",
        ),
        _one(
            "threshold_by",
            Value("COLUMN"),
            "Give each label in this column its own threshold; each choice is a candidate. Some laws forbid this.",
        ),
        _one(
            "cap",
            Value("NUMBER"),
            "The most that a loss counts as. For one with no limit, it makes bounds finite.",
        ),
        _one(
            "against",
            Value("CANDIDATE"),
            "Bound each other candidate's loss, rate or AUC less this one's. It needs no threshold in its name.",
        ),
        _many(
            "judge",
            _COLUMNS,
            "A judge's loss or gain on every row, for each candidate. The true one is then blank except on a "
            "random part of the rows.",
        ),
        _one(
            "judge_weight",
            Value("NUMBER"),
            "How far to trust the judge, chosen beforehand or by --pilot. Default: 0.66 times the share of rows "
            "with no label.",
        ),
    ]


def _rows() -> list[flags.Flag]:
    return [
        _switch("example", "Read the table that comes with jdisp in place of FILE."),
        _many(
            "where",
            _CONDITION,
            "Keep only these rows, before anything else is checked: 'split == test & site in (a, b)'.",
        ),
        _one(
            "candidate_by", Value("COLUMN"), "For a long table: the column that names each row's candidate."
        ),
        _one("id", Value("COLUMN"), "The column that names each row's example, which may not come twice."),
        _one(
            "cluster_by",
            Value("COLUMN"),
            "Rows that share this, such as one person's, are one draw, whose loss is their mean.",
        ),
        _switch(
            "clusters_span_groups",
            "A cluster of the population can have rows in two groups of --group_by, even if none here does.",
        ),
        _one("weight", Value("COLUMN"), "How much each row counts in the population that you mean."),
        _one(
            "max_weight",
            Value("NUMBER"),
            "The most that a weight can be; with --cluster_by, a cluster's total.",
        ),
    ]


def _groups(command: str) -> list[flags.Flag]:
    combined = (
        "Each is audited alone, and then all together"
        if command in ("audit", "monitor")
        else "Each combination of labels is a group"
    )
    return [
        _many("group_by", _COLUMNS, f"Columns of labels. {combined}."),
        _many(
            "group",
            _CONDITION,
            "One group, such as 'black & female' or '!insured' from 0/1 columns, or 'region == north & age >= 65'. "
            "May be repeated, and groups may overlap.",
        ),
    ]


def _guarantee(command: str) -> list[flags.Flag]:
    delta = number(
        "NUMBER", float, "a probability between 0 and 1, such as 0.05", lambda value: 0 < value < 1
    )
    seed = number("INTEGER", int, "a whole number, 0 or more", lambda value: value >= 0)
    chance = _one("delta", delta, "The chance allowed that anything printed is wrong.", "0.05")
    if command == "monitor":
        return [chance]
    if command == "plan":
        return [chance, _one("method", choice(*METHODS[:-1]), "The method that you will use.", "auto")]
    repeat = _one("seed", seed, "Repeats a run that shuffled or split the rows. Leave it out the first time.")
    method = _one("method", choice(*METHODS[:-1]), "How to bound each group.", "auto")
    if command == "audit":
        return [chance, method, repeat, _one("pilot", _FILE, "Other examples, to learn --judge_weight from.")]
    if command == "worst_groups":
        return [chance, method, repeat]
    return [
        chance,
        _one("method", Value("NAME"), f"One of {', '.join(METHODS)}; or a file of stored levels.", "auto"),
        repeat,
        _one(
            "train_on",
            choice("reference", "pilot", "split", "same"),
            "What nn_opt trains on: a reference shape (the default), the --pilot file, a random half of "
            "the rows, or the same rows that it bounds, which has NO PROOF.",
        ),
        _one(
            "pilot",
            _FILE,
            "Other examples, with the same columns: for nn_opt to train on, for split to search, or to learn "
            "--judge_weight from.",
        ),
    ]


def _output(command: str) -> list[flags.Flag]:
    files = [
        _one("report", Value("FILE.html"), "Write a self-contained page with pictures, or a .json or .csv."),
        _switch(
            "bands",
            "Spend no delta on the report's bands, so its bounds are a plain run's.",
            default=True,
        ),
        _one("csv", Value("FILE.csv"), "Write the table of results; - is standard output."),
        _switch("shares", "Also show how delta was divided among the statements behind the bounds."),
    ]
    return [
        _switch("json", "Print JSON in place of the table."),
        *(flag for flag in files if command != "plan" and (flag.name != "bands" or command in _WITH_BANDS)),
        _switch(
            "cache", "Keep no compiled code or levels on disk. JDISP_CACHE_DIR moves them.", default=True
        ),
    ]


def _reading() -> list[flags.Flag]:
    return [
        _one(
            "missing",
            Value("NUMBER"),
            "What a missing loss or gain counts as, such as 0 for the gain of a call that failed.",
        ),
        _switch("drop_missing", "Leave out rows with a missing value, and say how many."),
        _switch(
            "na_is_class", "In true or predicted classes, NA, None and the like are classes, not missing."
        ),
        _one("quotes", choice("csv", "text"), "Whether quotation marks wrap cells, or are ordinary text."),
        _one("decimal", Value("point|comma"), "The decimal mark, which settles 1,234."),
        _one("delimiter", Value("CHARACTER"), "Or comma, semicolon, tab, space or pipe."),
        _one("header", Value("LINE|none"), "The line that names the columns."),
        _one("encoding", Value("NAME"), "The file's encoding, such as cp1251 or shift_jis."),
        _one("sheet", Value("NAME"), "The sheet of a workbook."),
        _one("records", Value("PATH"), "The list or object of rows in a JSON document, such as run.samples."),
        _one("totals", choice("drop", "keep"), "What to do with a row that looks like totals."),
        _one("similar_labels", choice("merge", "keep"), "For labels that differ only in case or spaces."),
    ]


def _one(name: str, parser: Value, text: str, default: str | None = None) -> flags.Flag:
    return flags.Flag(parser, flags.ArgumentSerializer(), name, default, text, allow_overwrite=False)


def _many(name: str, parser: Value, text: str) -> flags.Flag:
    flag: flags.Flag = flags.MultiFlag(parser, flags.ArgumentSerializer(), name, [], text)
    flag.help = text  # Without absl's own sentence about repeating it.
    return flag


def _switch(name: str, text: str, default: bool = False) -> flags.Flag:
    return flags.BooleanFlag(name, default, text)

"""Every name that an expression may use: its parameters, and a line that says what it is."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Entry:
    """`signature` is as a user writes it, with defaults; `target` is the library's name for it."""

    signature: str
    target: str
    summary: str

    @property
    def name(self) -> str:
        return self.signature.partition("(")[0]

    @property
    def parameters(self) -> dict[str, bool]:
        """Each parameter's name, and whether it is required."""
        inside = self.signature.partition("(")[2].rstrip(")")
        return {part.partition("=")[0]: "=" not in part for part in inside.split(", ") if part}


FAMILIES = {
    "How large the loss is": (
        Entry("mean", "Mean", "The average loss."),
        Entry("quantile(p)", "Quantile", "The loss that a share p of examples stay at or below."),
        Entry("cvar(beta)", "CVaR", "The average of the worst losses: cvar(0.9) is over the worst 10%."),
        Entry("var_interval(lo, hi)", "VaRInterval", "The average loss between two quantiles."),
        Entry("smoothed_quantile(p, width=0.01)", "SmoothedQuantile", "A local average of quantiles near p."),
        Entry("quantile_weighted(power=1)", "QuantileWeighted", "An average that weighs worse losses more."),
        Entry("cdf(x)", "Cdf", "The share of examples whose loss is at most x."),
    ),
    "How unequally it falls": (
        Entry("gini", "Gini", "0 if all bear the same loss, 1 if a few bear it all."),
        Entry("extended_gini(nu)", "ExtendedGini", "Gini with more weight on small losses as nu grows."),
        Entry("atkinson(eps)", "Atkinson", "Inequality from 0 to 1, at the aversion eps."),
        Entry("generalized_entropy(alpha)", "GeneralizedEntropy", "0 if equal; alpha = 1 is Theil's index."),
        Entry("hoover", "Hoover", "The share of all loss that must move to make it equal."),
        Entry("lorenz(t)", "Lorenz", "The share of all loss borne by the best-off share t."),
        Entry("top_share(fraction)", "TopShare", "The share of all loss borne by the worst-off fraction."),
        Entry("variance", "Variance", "The mean squared distance from the mean."),
    ),
    "Among k people": (
        Entry("mean_range(k)", "MeanRange", "The expected gap between the largest and least of k losses."),
        Entry("max_quantile(k, p)", "MaxQuantile", "The p-quantile of the largest of k losses."),
        Entry("min_quantile(k, p)", "MinQuantile", "The p-quantile of the least of k losses."),
    ),
    "Across groups, for any measure m": (
        Entry("group_mean(m, weights=equal)", "GroupMean", "The average of m over the groups."),
        Entry("group_max(m)", "GroupMax", "m in the group where it is largest."),
        Entry("max_gap(m)", "MaxGap", "The largest difference in m between two groups."),
        Entry("gap(m, a, b)", "Gap", "m in group a less m in group b: gap(mean, 'poor', 'good')."),
        Entry("group_variance(m, weights=equal)", "GroupVariance", "The variance of m between the groups."),
        Entry(
            "cvar_fairness(m, alpha, weights=equal)", "CVaRFairness", "The groups' CVaR of m less their mean."
        ),
        Entry("overall(m)", "Overall", "m over all rows, whatever their group."),
    ),
    "Combining, with + - * / ** and brackets": (
        Entry("abs(m)", "abs", "The absolute value of m."),
        Entry("plug_in(m)", "plug_in", "m, bounded by the paper's formula: valid too, but wider."),
    ),
}
CATALOGUE = {entry.name: entry for family in FAMILIES.values() for entry in family}

# What users may look for under another name.
KNOWN_AS = {
    "median": "quantile(0.5)",
    "var": "variance, or quantile(p) for the value at risk",
    "std": "variance ** 0.5",
    "theil": "generalized_entropy(1)",
    "iqr": "quantile(0.75) - quantile(0.25)",
    "average": "mean",
    "avg": "mean",
    "percentile": "quantile(p)",
    "expected_shortfall": "cvar(beta)",
}

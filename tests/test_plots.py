import io

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import jdisp
from jdisp import plots

LOSSES = np.random.default_rng(0).beta(2, 5, 2000)


def axes():
    return Figure().subplots()


@pytest.mark.parametrize("n", [5, 2000])
@pytest.mark.parametrize("top", [1, np.inf])
def test_drawn_bands_contain_the_true_ones(n, top, x64):
    band, x = (
        jdisp.band(LOSSES[:n], jdisp.dkw(n, 0.05), (0, top)),
        np.linspace(0.1, LOSSES[:5].max(), 23) + 1e-4,
    )
    for plot, (lower, upper) in (
        (plots.cdf_band, band.cdf(x)),
        (plots.lorenz_band, jdisp.Lorenz(x).bound(band)),
    ):
        (region,) = plot(band, axes()).collections[0].get_paths()
        assert region.contains_points(np.c_[x, lower + 1e-9]).all()
        assert region.contains_points(np.c_[x, upper - 1e-9]).all()
        assert not region.contains_points(np.c_[x, upper + 0.02]).any()


def test_intervals_show_the_bounds_and_names_as_text():
    names = ["$x_1$", "_hidden", r"$\broken{$"]
    bound = jdisp.bound(jdisp.Mean(), dict.fromkeys(names, LOSSES[:30]), support=(0, 1), groups=names * 10)
    ax, image = plots.intervals(bound, axes()), io.StringIO()
    np.testing.assert_allclose(
        [bar[:, 0] for bar in ax.collections[0].get_segments()], np.c_[bound.lower[:, 0], bound.upper[:, 0]]
    )
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(image, format="svg")
    assert [image.getvalue().count(f">{name}<") for name in names] == [2, 2, 2]


def test_the_choice_is_marked():
    losses = LOSSES[:300, None] * [1, 0.5, 0.7]
    chosen = jdisp.select(jdisp.Mean(), losses, support=(0, 1), constraints=[jdisp.Mean() <= 0.27])
    ax = plots.candidates(chosen, axes())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "chosen",
        "certified",
        "not certified",
    ]
    assert [bars.get_segments()[0][0, 1] for bars in ax.collections] == [1, 2, 0]


def test_a_limit_is_drawn_and_a_bound_of_no_width_gets_a_readable_axis():
    chosen = jdisp.select(None, np.ones(300), support="binary", constraints=[jdisp.CVaR(0.9) <= 0.5])
    assert plots.candidates(chosen, axes()).lines[-1].get_xdata() == [0.5, 0.5]
    assert np.ptp(plots.intervals(chosen.constraint_bounds[0], axes()).get_xlim()) > 0.1
    with pytest.raises(ValueError, match="keep_bands"):
        plots.lorenz_band(chosen, axes())


def test_long_names_are_cut_where_they_stay_apart():
    names = [f"score_Meta-Llama-3.1-{size}B-Instruct-Turbo" for size in (405, 70, 8)]
    bound = jdisp.bound("mean", dict.fromkeys(names, LOSSES[:30]), support=(0, 1), method="dkw")
    shown = {name.get_text() for name in plots.candidates(bound, axes()).get_yticklabels()}
    assert (len(shown), max(map(len, shown))) == (3, 28)


def test_a_trade_off_draws_each_candidates_worst_group_at_its_objective():
    losses, groups = LOSSES[:300, None] * [1, 0.5], LOSSES[:300] > 0.3
    chosen = jdisp.select(
        "mean", losses, support=(0, 1), groups=groups, constraints="mean >= 0", keep_bands=True
    )
    bars = [bars.get_segments()[0] for bars in plots.trade_off(chosen, axes()).collections]
    limit = chosen.constraint_bounds[0]
    expected = [
        [[limit.lower[0, k], chosen.bound.estimate[k]], [limit.upper[0, k], chosen.bound.estimate[k]]]
        for k in (1, 0)
    ]
    np.testing.assert_allclose(bars, expected)

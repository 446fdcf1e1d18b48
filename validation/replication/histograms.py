"""The paper's Figure 1: how often each K₁ and K₂ is chosen."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from primal_dual.report.style import BLUE, ORANGE, figure
from primal_dual.studies import SimulationResult

_RULES = (("cbe", 'our rule, "auto"', BLUE, -0.2), ("cbe(printed)", "printed rule", ORANGE, 0.2))


def histograms(studies: Sequence[SimulationResult]) -> Figure:
    """A row of two panels for each sample size, with our rule beside the printed one."""
    largest = max(each.k1 or 5 for study in studies for each in study.records)
    with figure(7.5, 4.8) as picture:
        panels = picture.subplots(len(studies), 2, sharey=True, squeeze=False)
        for study, pair in zip(studies, panels, strict=True):
            chosen = study.estimates.set_index("estimator")
            for axes, column, symbol in zip(pair, ("k1", "k2"), ("K₁", "K₂"), strict=True):
                for name, label, colour, offset in _RULES:
                    shares = chosen.loc[[name], column].value_counts(normalize=True).astype(float)
                    axes.bar(shares.index + offset, shares, width=0.38, color=colour, label=label)
                axes.set_title(f"{symbol} at N = {study.n}")
                axes.set(xticks=range(1, largest + 1), xlim=(0.4, largest + 0.6))
                axes.yaxis.set_major_formatter(PercentFormatter(1))
                axes.grid(axis="x", visible=False)
            pair[0].set_ylabel("share of samples")
        picture.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return picture

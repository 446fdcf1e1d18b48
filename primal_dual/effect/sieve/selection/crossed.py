"""The bias from the interaction of two categories that have too many cells to balance."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from primal_dual.data.columns import Labels
from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.equations.scatter import total_error
from primal_dual.effect.sieve.hierarchy import WIDEST_STEP
from primal_dual.effect.sieve.selection.pilot import Pilot
from primal_dual.effect.sieve.selection.score_test import critical_statistic
from primal_dual.support.arrays import Floats, Integers

_LEVEL = 0.01  # that some pair passes by luck


def crossed_biases(pilot: Pilot) -> Iterator[tuple[str, float]]:
    """Each pair whose bias is beyond chance, and that bias in standard errors."""
    rows, outcome = pilot.rows, pilot.outcome_residual
    categories = {name: x for name, x in rows.descriptors.items() if isinstance(x, Labels)}
    sizes = {name: len(x.levels) for name, x in categories.items()}
    pairs = list(combinations(sorted(sizes), 2))
    pairs = [(a, b) for a, b in pairs if (sizes[a] - 1) * (sizes[b] - 1) > WIDEST_STEP]
    if outcome is None or not pairs:
        return
    instrument = pilot.signed * pilot.first_stage.values
    error = total_error(rows, instrument * outcome)
    critical = critical_statistic(_LEVEL / len(pairs), 1, rows.units)
    for pair in pairs:
        first, second = (categories[name].codes[rows.positions] for name in pair)
        cells = np.unique(first.astype(np.intp) * sizes[pair[1]] + second, return_inverse=True)[1]
        bias, variance = _within_cells(rows, cells, instrument, outcome)
        if bias**2 > critical * variance:
            yield " × ".join(pair), abs(bias) / error


def _within_cells(
    rows: Rows, cells: Integers, instrument: Floats, outcome: Floats
) -> tuple[float, float]:
    """Each row's instrument times its cell's other outcomes: the sum, and its variance."""
    squared, sizes = rows.base * rows.copy_weights, np.bincount(cells, rows.base)
    arms, outcomes = (np.bincount(cells, rows.base * each) for each in (instrument, outcome))
    shares = (arms * outcomes - np.bincount(cells, squared * instrument * outcome)) / sizes
    if rows.clusters is not None:  # rows of one cell may well be dependent
        return float(shares.sum()), float(shares @ shares)
    arms, outcomes = (np.bincount(cells, squared * each**2) for each in (instrument, outcome))
    return float(shares.sum()), float((arms * outcomes / sizes**2).sum())

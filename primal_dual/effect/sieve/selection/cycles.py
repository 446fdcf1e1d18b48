"""A pattern that repeats along a covariate: weekdays, seasons, or heaps at round numbers.

It is far too fine for jumps or a series to follow. A short period in whole steps gets a dummy for
each phase. Any other gets a sine and a cosine, at the peak of the periodogram.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import brentq

from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.sieve.hierarchy import Variable
from primal_dual.effect.sieve.numeric import Numeric
from primal_dual.effect.sieve.selection.score_test import critical_statistic
from primal_dual.effect.sieve.shapes import Phase, Wave
from primal_dual.support.arrays import Floats, Integers

_LEVEL = 0.01  # the chance that some covariate's phases pass by luck; the same for waves
_PERIODS = (2, 3, 4, 5, 6, 7, 10, 12, 24)  # in steps
_FEWEST_CYCLES, _MOST_CYCLES = 4, 2048
_MOST_STEPS = 10**6
_OFF_GRID = 1e-4  # of a step
_VALUES_PER_CYCLE, _BINS_PER_CYCLE = 4, 8  # of the finest wave
_PADDING = 4  # frequencies compared, for each that is independent
_HARMONICS = 6


def cycles(
    rows: Rows, numerics: Sequence[Numeric], residuals: Sequence[Floats]
) -> Iterator[tuple[Variable, float]]:
    """The terms for each covariate along which a residual repeats, and the level of their test."""
    scale, level = math.sqrt(rows.count()) / rows.base.sum(), _LEVEL / len(numerics)
    parts = [rows.base * each * scale / math.sqrt(rows.mean(each**2)) for each in residuals]
    for numeric in numerics:
        scores = np.array([np.bincount(numeric.codes, each) for each in parts], dtype=float)
        if found := _phases(rows, numeric, scores, level) or _wave(rows, numeric, scores, level):
            yield found


def _phases(
    rows: Rows, numeric: Numeric, scores: Floats, level: float
) -> tuple[Variable, float] | None:
    """`scores` has each residual's standardised sum at each distinct value."""
    if (steps := _steps(numeric.distinct)) is None:
        return None
    best, most, level = 0, 0.0, level / len(_PERIODS)
    for period in (each for each in _PERIODS if _FEWEST_CYCLES * each <= len(steps)):
        shares = np.bincount(steps % period, numeric.shares)
        present = np.flatnonzero(shares)
        sums = np.array([np.bincount(steps % period, each)[present] for each in scores])
        gain = (sums**2 / shares[present]).sum(axis=1).max()
        if (excess := gain - critical_statistic(level, len(present) - 1, rows.units)) > most:
            best, most = period, excess
    return (_dummies(numeric, steps, best), level) if best else None


def _steps(distinct: Floats) -> Integers | None:
    """How many of the least gap each value lies above the first, if all are whole numbers."""
    gap, span = np.diff(distinct).min(), distinct[-1] - distinct[0]
    if span > _MOST_STEPS * gap:
        return None
    steps = (distinct - distinct[0]) / span * round(span / gap)
    whole = np.rint(steps)
    return whole.astype(np.intp) if np.abs(steps - whole).max() < _OFF_GRID else None


def _dummies(numeric: Numeric, steps: Integers, period: int) -> Variable:
    axis, distinct = numeric.axis, numeric.distinct
    step = float((distinct[-1] - distinct[0]) / steps[-1])
    dummies = []
    for origin in distinct[np.unique(steps % period, return_index=True)[1][1:]].tolist():
        remainder = round(origin / step, 6) % period * step
        name = f"1[{axis.name} mod {period * step:g} = {remainder:g}]"
        dummies.append(Phase(axis.column, name, origin, step, period))
    return Variable.single(tuple(dummies), axis.source)


def _wave(
    rows: Rows, numeric: Numeric, scores: Floats, level: float
) -> tuple[Variable, float] | None:
    distinct = numeric.distinct
    most = min(len(distinct) // _VALUES_PER_CYCLE, _MOST_CYCLES)
    if most <= _FEWEST_CYCLES or numeric.compressed:
        return None
    span, bins = float(distinct[-1] - distinct[0]), _BINS_PER_CYCLE * 2 ** most.bit_length()
    places, level = (distinct - distinct[0]) / span, level / (most * _PADDING)
    binned = [np.bincount(np.rint(bins * places).astype(np.intp), each) for each in scores]
    first, last = _FEWEST_CYCLES * _PADDING, most * _PADDING
    gains = 2 * np.abs(np.fft.rfft(binned, bins * _PADDING)[:, :last]) ** 2
    which, peak = np.unravel_index(gains.argmax(), gains.shape)
    if peak < first or gains[which, peak] < critical_statistic(level, 2, rows.units):
        return None

    def slope(frequency: float) -> float:
        """Of the periodogram, but for a factor."""
        parts = scores[which] * np.exp(2j * math.pi * frequency * places)
        return float((parts.sum() * (places @ parts).conjugate()).imag)

    low, high = (peak - 2) / _PADDING, (peak + 2) / _PADDING
    if not slope(low) > 0 > slope(high):
        return None
    return _harmonics(numeric, span / brentq(slope, low, high)), level


def _harmonics(numeric: Numeric, period: float) -> Variable:
    """Their span does not depend on the origin."""
    axis = numeric.axis
    powers = tuple(
        tuple(
            Wave(axis.column, f"{name}({axis.name}, period {each:.4g})", axis.centre, each, shift)
            for name, shift in {"sin": 0.0, "cos": 0.25}.items()
        )
        for each in (period / np.arange(1, _HARMONICS + 1)).tolist()
    )
    return Variable(powers[0], powers, axis.source)

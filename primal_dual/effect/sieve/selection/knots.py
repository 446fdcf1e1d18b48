"""Where along a covariate a jump or a kink explains most of a residual.

This is the forward search of Friedman's (1991) regression splines. With t the new term, r the
residual and Q the orthonormal basis, the gain is

    N mean[r t]² / (mean[r²] (mean[t²] − |mean[Q t]|²)).

Every mean is a cumulative sum over the bins between cuts, so one pass over the rows tries all.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.sieve.numeric import Numeric
from primal_dual.support.arrays import Floats, Integers, row_blocks

JUMP, KINK = 0, 1

_COARSE, _FINE = 16, 64  # cuts on each side of the centre, in the first pass and in later ones
_FEWEST_ROWS = 20
_SMALLEST_SHARE = 0.001
_NOTHING_NEW = 1e-8  # share of a term's mean square
_TIE = 1e-7  # of equal gains, that of the cut nearest the median wins


@dataclass(frozen=True)
class Knot:
    """The best cut for one kind of shape, times one multiplier."""

    gain: float
    kind: int
    multiplier: int
    cut: int


def margin(rows: Rows) -> float:
    """The least share of the rows between a cut and either end, or another cut."""
    return max(_FEWEST_ROWS / rows.count(), _SMALLEST_SHARE)


class Scan:
    """Tries cuts against the residuals of one fit.

    Args:
        multipliers: A column for each function that a shape may be multiplied by.
    """

    def __init__(
        self, rows: Rows, basis: Floats, residuals: Sequence[Floats], multipliers: Floats
    ) -> None:
        self.rows, self.basis, self.multipliers = rows, basis, multipliers
        left = [rows.unexplained(each, basis) / np.sqrt(rows.mean(each**2)) for each in residuals]
        self.residuals = np.column_stack(left)
        self._stacked: tuple[slice, Floats] | None = None
        self.count = rows.count()
        self.margin = margin(rows)

    def coarse(self, numeric: Numeric, used: Sequence[Sequence[int]]) -> list[Knot]:
        """The best of about 30 cuts, for each kind and multiplier. `used` has each kind's cuts."""
        cuts = numeric.cuts(0.5, 0.5, _COARSE, self.margin)
        if not len(cuts):
            return []
        gains = self._gains(numeric, cuts, slice(None), used)
        best = gains.argmax(axis=-1)
        return [
            Knot(float(gains[kind, multiplier, at]), kind, multiplier, int(cuts[at]))
            for (kind, multiplier), at in np.ndenumerate(best)
        ]

    def refined(self, numeric: Numeric, knot: Knot, used: Sequence[Sequence[int]]) -> int:
        """The best cut near a coarse one. A jump that misplaces a few rows leaves much bias."""
        cut, reach, only = knot.cut, 0.5 / _COARSE, slice(knot.multiplier, knot.multiplier + 1)
        while reach * self.count > 1:
            cuts = numeric.cuts(float(numeric.below[cut]), reach, _FINE, self.margin)
            cut = int(cuts[self._gains(numeric, cuts, only, used)[knot.kind, 0].argmax()])
            reach /= _FINE
        return cut

    def _gains(
        self, numeric: Numeric, cuts: Integers, which: slice, used: Sequence[Sequence[int]]
    ) -> Floats:
        """By kind, multiplier and cut: the larger gain over the residuals."""
        products, squares = self._binned(numeric, cuts, which)
        knots = numeric.knots(cuts)[:, np.newaxis]
        # Sums over the rows above each cut, and over all rows.
        above = np.cumsum(products[:, :, ::-1], axis=2)[:, :, ::-1]
        hinge = above[1, :, 1:] - knots * above[0, :, 1:]
        line = above[1, :, :1] - knots * above[0, :, :1]
        inner = np.stack([above[0, :, 1:], 2 * hinge - line])
        zeroth, first, second = squares.sum(axis=-1, keepdims=True)
        jumps = zeroth - np.cumsum(squares[0], axis=-1)[:, :-1]
        sizes = np.stack([jumps, second - 2 * knots.T * first + knots.T**2 * zeroth])

        width = self.basis.shape[1]
        new = sizes - (inner[..., :width] ** 2).sum(axis=-1)
        new[new <= _NOTHING_NEW * zeroth] = np.inf
        gains: Floats = self.count * (inner[..., width:] ** 2).max(axis=-1) / new
        gains[KINK][:, (cuts == 0) | (cuts == len(numeric.below) - 1)] = 0.0  # those are jumps
        below = numeric.below[cuts]
        for kind, taken in enumerate(used):
            for cut in taken:
                gains[kind][:, np.abs(below - numeric.below[cut]) < self.margin * (1 - _TIE)] = 0.0
        return gains * (1 - _TIE * np.abs(below - 0.5))

    def _binned(self, numeric: Numeric, cuts: Integers, which: slice) -> tuple[Floats, Floats]:
        """Each bin's part of mean[m xʲ (Q, r)] for j < 2, and of mean[m² xʲ] for j < 3.

        Both run over j, the multiplier m and the bin.
        """
        rows, multipliers = self.rows, self.multipliers[:, which]
        count, bins = multipliers.shape[1], len(cuts) + 1
        products = np.zeros((2 * count * bins, self.basis.shape[1] + self.residuals.shape[1]))
        squares = np.zeros((3, count * bins))
        follows_cut = np.zeros(len(numeric.distinct), dtype=np.int32)
        follows_cut[cuts + 1] = 1
        bin_of_value = follows_cut.cumsum(dtype=np.int32)
        offsets = np.arange(0, len(products), bins, dtype=np.int32)
        for block in row_blocks(len(rows), 2):
            places = bin_of_value[numeric.codes[block], np.newaxis] + offsets
            working, weighed = (
                numeric.working(numeric.values[block]),
                rows.base[block] * multipliers[block].T,
            )
            entries = np.vstack([weighed, weighed * working]).ravel(order="F")
            starts = np.arange(0, places.size + 1, len(offsets), dtype=np.int32)
            members = csc_array((entries, places.ravel(), starts), (len(products), len(places)))
            products += members @ self._responses(block)
            cells, moment = (
                places[:, :count].astype(np.intp).ravel(order="F"),
                weighed * multipliers[block].T,
            )
            for sums in squares:
                sums += np.bincount(cells, moment.ravel(), len(sums))
                moment *= working
        total = rows.base.sum()
        return products.reshape(2, count, bins, -1) / total, squares.reshape(3, count, bins) / total

    def _responses(self, block: slice) -> Floats:
        """(Q, r) by rows, as the sparse product needs. The last is kept: most samples have one."""
        if self._stacked is None or self._stacked[0] != block:
            stacked = np.hstack([self.basis[block], self.residuals[block]])
            self._stacked = block, np.ascontiguousarray(stacked)
        return self._stacked[1]

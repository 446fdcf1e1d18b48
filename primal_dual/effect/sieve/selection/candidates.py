"""What the search may add next: monomials, and the shapes that the residuals suggest."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np

from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.records import Role
from primal_dual.effect.sieve.families import Sieve
from primal_dual.effect.sieve.hierarchy import Hierarchy, Step, Variable
from primal_dual.effect.sieve.index import Index
from primal_dual.effect.sieve.numeric import Numeric
from primal_dual.effect.sieve.selection.cut_off import SCORE, cut_offs
from primal_dual.effect.sieve.selection.cycles import cycles
from primal_dual.effect.sieve.selection.diagonals import diagonal_jumps
from primal_dual.effect.sieve.selection.evidence import comparable, levels, residuals
from primal_dual.effect.sieve.selection.indices import (
    effect_index,
    shape_index,
    weight_indices,
)
from primal_dual.effect.sieve.selection.knots import JUMP, KINK, Knot, Scan
from primal_dual.effect.sieve.selection.pilot import Pilot
from primal_dual.effect.sieve.selection.score_test import critical_statistic
from primal_dual.effect.terms import Axis, Factor, Monomial, Terms
from primal_dual.support.arrays import Floats

_DEPTH = {"weights": 3, "first_stage": 2}  # the degree up to which every product is tested
_FEWEST_FOR_CUTS = 4  # distinct values; a square can follow any function of three
# The chance that some shape passes by luck: alone, and times another variable.
_SHAPE_LEVELS = {"weights": (0.05, 0.02), "first_stage": (0.005,)}
_TRIALS = {JUMP: 25, KINK: 5}  # independent tests that the best of all cuts is worth
_PROMISING = 0.6  # share of the critical value at which a coarse cut is refined
_MOST_MULTIPLIERS = 8
_MOST_PROPOSED = 10
_COMPRESSED_POWERS, _INDEX_POWERS = 4, 3
_FEWEST_FOR_INDEX = 4  # covariates, a number counting twice; products can follow any fewer
_FEWEST_FOR_SUM = 3  # covariates with a shape
_MOST_FOR_EFFECT_INDEX = 100  # covariates
_EFFECT_INDEX_LEVEL = 0.1  # its covariates have passed a stricter test


class Candidates:
    """A hierarchy, and the numeric covariates along which it may gain variables.

    Attributes:
        numerics: By the position of the covariate's variable.
        axes: Of each covariate that is one column, by the position of its variable.
        untransformed: For each covariate whose variable is its transform, the covariate itself.
    """

    def __init__(
        self, rows: Rows, hierarchy: Hierarchy, numerics: Mapping[int, Numeric] | None = None
    ) -> None:
        self.rows, self.hierarchy, self.numerics = rows, hierarchy, dict(numerics or {})
        self.is_adaptive, self.kinds = numerics is not None, [JUMP, KINK]
        self.untransformed: list[Monomial] = []
        self.axes: dict[int, Axis] = {}
        self._screened: dict[Role, dict[Monomial, float]] = defaultdict(dict)  # with test levels
        self._indices: dict[int, Index] = {}
        self._heaps = [
            (self.add(at, heap),)
            for at, each in self.numerics.items()
            for heap in each.point_masses()
        ]
        self._cuts: dict[int, tuple[int, int, int]] = {}  # a shape's covariate, kind and cut

    @classmethod
    def adaptive(cls, rows: Rows, sieve: Sieve) -> "Candidates":
        """With long tails compressed, and every shape on offer."""
        plain = sieve.hierarchy().variables
        singles = [each.linear for each in plain if len(each.linear) == 1]
        # Which of two copies gained a shape would be left to rounding, and so to their order.
        repeated = rows.copies(singles)
        plain = [each for each in plain if each.linear not in repeated]
        axes, variables, numerics = {axis.source: axis for axis in sieve.axes}, list(plain), {}
        for at, variable in enumerate(plain):
            if not (axis := axes[variable.source]).binary:
                numerics[at] = _distribution(rows, axis)
                if numerics[at].compressed:
                    powers = tuple((x,) for x in numerics[at].powers(_COMPRESSED_POWERS))
                    variables[at] = Variable(powers[0], powers, variable.source)
        found = cls(rows, Hierarchy(variables), numerics)
        found.axes = {at: axes[x.source] for at, x in enumerate(plain) if len(x.linear) == 1}
        long_tailed = [at for at, each in numerics.items() if each.compressed]
        for at in sorted(long_tailed, key=lambda at: numerics[at].kurtosis):
            found.untransformed.append((found.hierarchy.position(plain[at]),))
        if sieve.kind == "spline":  # which has knots of its own
            found.kinds = [JUMP]
        return found

    def screen_for_weights(self, pilot: Pilot) -> None:
        """Offer u₁ what is looked for only once: indices, slanting jumps and cycles."""
        numerics = list(self.numerics.values())
        if self.is_adaptive and self.hierarchy.covariates + len(numerics) >= _FEWEST_FOR_INDEX:
            for index in weight_indices(pilot, numerics):
                self._add_index(index)
        indices = [each.numeric for each in self._indices.values()]
        self._offer("weights", cut_offs(pilot, indices, self.hierarchy.terms(self.untransformed)))
        self._offer("weights", self._patterns(pilot, "weights"))

    def screen_shapes(self, pilot: Pilot, held: Collection[Monomial]) -> bool:
        """Offer u₁ bends along the sum of the shapes that it holds, and say if there are any."""
        hierarchy, plain = self.hierarchy, {*self.hierarchy.linear, *self.untransformed}
        sources = {axis.source for axis in self.axes.values()}
        shapes = [x for x in sorted(held) if len(set(x)) == 1 and x not in plain]
        shapes = [x for x in shapes if hierarchy.variables[x[0]].source in sources]
        if len({hierarchy.variables[x[0]].source for x in shapes}) < _FEWEST_FOR_SUM:
            return False
        if index := shape_index(pilot, hierarchy.terms(hierarchy.linear), hierarchy.terms(shapes)):
            self._add_index(index)
            self._offer("weights", cut_offs(pilot, [index.numeric], Terms()))
        return index is not None

    def screen_for_first_stage(self, pilot: Pilot) -> None:
        """Offer u₂ what was screened for u₁, and the patterns in its own residuals."""
        self._screened["first_stage"] |= self._screened["weights"]
        self._offer("first_stage", self._patterns(pilot, "first_stage"))

    def screen_effect(self, pilot: Pilot, held: Collection[Monomial]) -> bool:
        """Offer u₂ one index in place of the covariates that it lacks, and say if there is one."""
        lacking = tuple((at,) for at in self.axes if (at,) not in held)
        if not 1 < len(lacking) <= _MOST_FOR_EFFECT_INDEX:
            return False
        if index := effect_index(pilot, Step(lacking, self.hierarchy.terms(lacking))):
            self._screened["first_stage"][self._add_index(index),] = _EFFECT_INDEX_LEVEL
        return index is not None

    def _patterns(self, pilot: Pilot, basis: Role) -> list[tuple[Variable, float]]:
        rows, fitted = self.rows, pilot.weights if basis == "weights" else pilot.first_stage
        left = [rows.unexplained(each, fitted.basis) for each in residuals(pilot, basis).values()]
        numerics = [self.numerics[at] for at in self.axes if at in self.numerics]
        numerics = [each for each in numerics if len(each.distinct) >= _FEWEST_FOR_CUTS]
        if not (left and numerics):
            return []
        return [*diagonal_jumps(rows, numerics, left), *cycles(rows, numerics, left)]

    def _offer(self, basis: Role, found: Iterable[tuple[Variable, float]]) -> None:
        for variable, level in found:
            self._screened[basis][self.hierarchy.position(variable),] = level

    def _add_index(self, index: Index) -> int:
        powers = [(index.through(x),) for x in index.numeric.powers(_INDEX_POWERS)]
        at = self.hierarchy.position(Variable(powers[0], tuple(powers), index.combination.name))
        self._indices[at], self.numerics[at] = index, index.numeric
        return at

    def add(self, numeric: int, function: Factor) -> int:
        """The position of a variable that is this function of a covariate or an index."""
        source, index = self.hierarchy.variables[numeric].source, self._indices.get(numeric)
        factor = index.through(function) if index else function
        return self.hierarchy.position(Variable.single((factor,), source))

    def is_cut_off(self, monomial: Monomial) -> bool:
        """Whether it jumps along a score that was itself fitted."""
        cuts = (self._cuts[at] for at in monomial if at in self._cuts)
        return any(at in self._indices and kind == JUMP for at, kind, _ in cuts) or any(
            self.hierarchy.variables[at].source == SCORE for at in monomial
        )

    def distribution(self, covariate: int) -> Numeric:
        """That of one of the `axes`, which may be binary."""
        return self.numerics.get(covariate) or _distribution(self.rows, self.axes[covariate])

    def bent(self, held: Collection[Monomial]) -> list[int]:
        """Those of the `axes` that are held other than linearly."""
        beyond = set(held) - {*self.hierarchy.linear, *self.untransformed}
        sources = {self.hierarchy.variables[at].source for monomial in beyond for at in monomial}
        return [at for at, axis in self.axes.items() if axis.source in sources]

    def offered(
        self, pilot: Pilot, basis: Role, held: Collection[Monomial], barred: Collection[Monomial]
    ) -> dict[Monomial, float]:
        """Each monomial that is worth a test, and the level of that test."""
        more: list[Monomial] = list(self._heaps)
        if basis == "weights":
            more += self.untransformed
            more += ((at,) * power for at in self._indices for power in (2, 3))
        frontier = self.hierarchy.frontier(held, _DEPTH[basis])
        near = list(dict.fromkeys([*frontier, *(each for each in more if each not in held)]))
        shapes = dict(self._shapes(pilot, basis, held, barred))
        return shapes | self._screened[basis] | levels(basis, near)

    def _shapes(
        self, pilot: Pilot, basis: Role, held: Collection[Monomial], barred: Collection[Monomial]
    ) -> Iterator[tuple[Monomial, float]]:
        """The most promising jumps and kinks. u₂ gets only jumps, which are bounded."""
        numerics = {a: x for a, x in self.numerics.items() if len(x.distinct) >= _FEWEST_FOR_CUTS}
        if basis == "first_stage":
            numerics = {at: each for at, each in numerics.items() if at not in self._indices}
        if not (numerics and (left := list(residuals(pilot, basis).values()))):
            return
        is_weights, variables = basis == "weights", self.hierarchy.variables
        kinds = self.kinds if is_weights else [JUMP]
        parents = [(), *(self._multipliers(pilot, held) if is_weights else ())]
        multipliers = self.rows.evaluate(self.hierarchy.terms(parents))
        for column in multipliers.T[1:]:  # so that a product is the same whichever way it is coded
            column[:] = self.rows.standardised(column)
        fitted = pilot.weights if is_weights else pilot.first_stage
        scan = Scan(self.rows, fitted.basis, left, multipliers)

        used = self._used_cuts(held)
        failed = {self._family(monomial) for monomial in barred}
        found = []
        for at, numeric in numerics.items():
            for knot in scan.coarse(numeric, used[at]):
                parent = parents[knot.multiplier]
                if knot.kind not in kinds or (parent, at, knot.kind) in failed:
                    continue
                if parent and variables[parent[0]].source == variables[at].source:
                    continue
                scans = len(numerics) * len(kinds) * (len(parents) - 1 if parent else 1)
                if is_weights and not parent and any(used[at]):  # it is known to bend
                    scans = 1
                level = _SHAPE_LEVELS[basis][len(parent)] / scans / _TRIALS[knot.kind]
                if knot.gain > _PROMISING * critical_statistic(level, 1, self.rows.units):
                    found.append((knot, at, level))
        # A jump times another can be the jump itself, but for terms held. The simplest stands in.
        distinct: dict[float, tuple[Knot, int, float]] = {}
        for each in sorted(found, key=lambda each: each[0].multiplier):
            distinct.setdefault(comparable(each[0].gain), each)
        for gain in sorted(distinct, reverse=True)[:_MOST_PROPOSED]:
            knot, at, level = distinct[gain]
            numeric = numerics[at]
            cut = scan.refined(numeric, knot, used[at])
            shape = self.add(at, numeric.jump(cut) if knot.kind == JUMP else numeric.kink(cut))
            self._cuts[shape] = at, knot.kind, cut
            yield tuple(sorted((*parents[knot.multiplier], shape))), level

    def _used_cuts(self, held: Collection[Monomial]) -> dict[int, tuple[list[int], list[int]]]:
        """For each numeric covariate, the cuts of its jumps and those of its kinks."""
        used: dict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for at, kind, cut in (self._cuts[x[0]] for x in held if len(x) == 1 and x[0] in self._cuts):
            used[at][kind].append(cut)
        return used

    def _family(self, monomial: Monomial) -> tuple[Monomial, int, int] | None:
        """The multiplier, covariate and kind of a shape. Once one fails, its neighbours would."""
        if monomial[-1] not in self._cuts:
            return None
        return monomial[:-1], *self._cuts[monomial[-1]][:2]

    def _multipliers(self, pilot: Pilot, held: Collection[Monomial]) -> list[Monomial]:
        """The variables of one column in u₁ closest to instrument and outcome, in that order."""
        variables = self.hierarchy.variables
        linear = (
            each for each in sorted(held) if len(each) == 1 and each not in self.untransformed
        )
        single: list[Monomial] = [each for each in linear if len(variables[each[0]].linear) == 1]
        rows, terms = self.rows, self.hierarchy.terms(single)
        responses = [rows.signed(np.ones(len(rows)))]
        if pilot.outcome_residual is not None:
            untreated = pilot.baseline + pilot.outcome_model[0]
            responses.append(untreated / np.abs(untreated).max())
        closeness = [comparable(each) for each in _closeness(rows, terms, responses)]
        closest = sorted(range(len(single)), key=lambda at: -closeness[at])
        return [single[at] for at in closest[:_MOST_MULTIPLIERS]]


def _distribution(rows: Rows, axis: Axis) -> Numeric:
    return Numeric.of(axis, rows.columns[axis.column][rows.positions], rows.base)


def _closeness(rows: Rows, terms: Terms, responses: Sequence[Floats]) -> Floats:
    """Each term's squared correlations with the responses, summed."""
    columns = np.array([np.ones(len(rows)), *map(rows.standardised, responses)])
    products, squares = np.zeros((len(columns), len(terms))), np.zeros(len(terms))
    for _, block in rows.blocks():
        values, share = rows.evaluate(terms, block), rows.base[block] / rows.base.sum()
        products += (share * columns[:, block]) @ values
        squares += share @ values**2
    return np.asarray((products[1:] ** 2).sum(axis=0) / (squares - products[0] ** 2))

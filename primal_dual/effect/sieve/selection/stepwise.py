"""The rule "auto": grow u₁ and u₂ in turn, by the best-supported step that can be fitted."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from heapq import nsmallest

import numpy as np

from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.equations.weights import Method
from primal_dual.effect.records import Candidate, Role, Status
from primal_dual.effect.sieve.chosen import Bases
from primal_dual.effect.sieve.hierarchy import Step
from primal_dual.effect.sieve.selection.bounded import (
    STRONG,
    bounded_forms,
    floored_forms,
    hides_a_fall,
    strongest,
)
from primal_dual.effect.sieve.selection.candidates import Candidates
from primal_dual.effect.sieve.selection.evidence import INSTRUMENT, Evidence, weigh
from primal_dual.effect.sieve.selection.notes import (
    borrowed_first_stage,
    first_stage_bias,
    remaining_bias,
    series_bias,
    widened_errors,
)
from primal_dual.effect.sieve.selection.objections import harm, is_plain, objection
from primal_dual.effect.sieve.selection.pilot import (
    Pilot,
    refit,
    required_weights,
    search_first_stage,
)
from primal_dual.effect.sieve.selection.quotients import with_quotients
from primal_dual.effect.sieve.selection.series import Series, fit_series
from primal_dual.effect.terms import Monomial, Terms

_ROWS_PER_TERM = 10  # of the smaller arm, for each term added
_MOST_ADDED = 100
_KEPT_FOR_MEAN = 0.9  # the share of an arm's effective size that an untested term must keep
_FLOORED_BELOW = 3.0  # standard errors between δ̂ᴰ and zero
_STALE = 0.25  # share of a sweep's best merit, below which new candidates may well be better
_REJECTED_SHOWN = 3


@dataclass
class Path:
    """One basis on its way.

    Attributes:
        held: Its monomials, with `terms` the functions that they and any given columns make.
        largest: The user's bound on its size.
        barred: Monomials that were passed over.
    """

    terms: Terms
    held: set[Monomial]
    largest: int | None = None
    barred: set[Monomial] = field(default_factory=set)
    score: float = 0.0
    table: list[Candidate] = field(default_factory=list)
    rejected: list[Candidate] = field(default_factory=list)

    def candidates(self) -> list[Candidate]:
        """The table, with the last step accepted as the choice, and then its nearest rivals."""
        table = list(self.table)
        last = max(at for at, each in enumerate(table) if each.status == "accepted")
        table[last] = replace(table[last], status="chosen")
        return table + self.rejected


def select(
    rows: Rows,
    candidates: Candidates,
    method: Method,
    start: Mapping[Role, Terms],
    paths: Mapping[Role, Path],
) -> Bases:
    """Grow the bases along their paths. A basis without a path stays as it starts."""
    weights = required_weights(rows, start["weights"], method)
    first_stage = search_first_stage(rows, start["first_stage"], weights.values)
    for basis, path in paths.items():
        path.table.append(Candidate(basis, len(path.terms), path.terms.names, 0.0, "accepted"))
    chosen = Bases(start["weights"], start["first_stage"])
    if first_stage:  # without one, the solver will say why
        search = _Search(Pilot(rows, weights, first_stage), candidates, method, paths)
        del weights, first_stage  # or their bases would stay in memory throughout
        chosen = search.run()
    table = (candidate for path in paths.values() for candidate in path.candidates())
    return replace(chosen, selection=tuple(table))


class _Search:
    def __init__(
        self, pilot: Pilot, candidates: Candidates, method: Method, paths: Mapping[Role, Path]
    ) -> None:
        self.pilot, self.candidates, self.method, self.paths = pilot, candidates, method, paths
        room = min(pilot.rows.smaller_arm // _ROWS_PER_TERM, _MOST_ADDED)
        self.most_terms = min(len(pilot.weights.terms) + room, pilot.rows.smaller_arm)
        # Rows whose first stage is plainly about zero, and rows on which it was raised.
        self.unmoved, self.raised = np.zeros((2, len(pilot.rows)), dtype=bool)
        self.kept = 1.0  # of an arm's effective size, by the steps taken for the instrument alone

    def run(self) -> Bases:
        """Grow both bases, add the terms that need no test, and note what is left in doubt."""
        self.candidates.screen_for_weights(self.pilot)
        self._grow("weights")
        self._alternate()
        second = self.paths.get("first_stage")
        if second and self.candidates.screen_for_first_stage(self.pilot, second.held):
            self._alternate()
        notes: list[str] = []
        hierarchy, widening = self.candidates.hierarchy, 1.0
        if path := self.paths.get("weights"):
            if second:
                self._floor_first_stage(second)
            self._balance_means(path)
            series = self._balance_series(path)
            named = remaining_bias(self.pilot, hierarchy, path.held, path.barred)
            notes += list(named) or series_bias(series)
            room = min(self.most_terms, path.largest or self.most_terms) - len(path.terms)
            self.pilot = with_quotients(self.pilot, self.method, room)
            self._record(path, "is divided by the first stage")
            if series.term:
                widening = series.widening(self._leverage(path))
                notes.append(widened_errors(series.term, widening))
        if second:
            notes += first_stage_bias(self.pilot, hierarchy, second.held, second.barred)
        notes += borrowed_first_stage(self.pilot, self.unmoved | self.raised)
        terms1, terms2 = self.pilot.weights.terms, self.pilot.first_stage.terms
        return Bases(terms1, terms2, notes=tuple(notes), unmoved=self.unmoved, widening=widening)

    def _alternate(self) -> None:
        """Each basis is tested against the other's fit, so go on until u₂ stands still."""
        while self._grow("first_stage") and self._grow("weights"):
            pass

    def _grow(self, basis: Role) -> bool:
        """Take steps until none passes its test, and say whether any did."""
        grown = False
        while basis in self.paths and self._sweep(basis):
            grown = True
        return grown

    def _sweep(self, basis: Role) -> bool:
        """Test all that is on offer once. After each step, retest only those that had passed."""
        path, grown = self.paths[basis], False
        levels = self.candidates.offered(self.pilot, basis, path.held, path.barred)
        found = weigh(self.pilot, basis, self._steps(path, levels), levels)
        rivals = (evidence for evidence in found if 0 <= evidence.score < math.inf)
        nearest = nsmallest(_REJECTED_SHOWN, rivals, key=lambda evidence: evidence.score)
        path.rejected = [self._candidate(basis, evidence, "rejected", "") for evidence in nearest]
        least = -math.inf
        while (passed := [each for each in found if each.reasons]) and passed[0].merit > least:
            taken = next((each for each in passed if self._take(basis, each)), None)
            if taken is None:
                break
            least, grown = max(least, _STALE * taken.merit), True
            steps = self._steps(path, [evidence.step.monomial for evidence in passed])
            found = weigh(self.pilot, basis, steps, levels)
        return grown

    def _steps(self, path: Path, monomials: Iterable[Monomial]) -> list[Step]:
        steps = (self.candidates.hierarchy.step(each, path.held) for each in monomials)
        return [step for step in steps if step.monomials and path.barred.isdisjoint(step.monomials)]

    def _take(self, basis: Role, evidence: Evidence) -> bool:
        """Accept the step, or record why it is passed over."""
        path, fitted = self.paths[basis], self._fit(basis, evidence.step)
        if basis == "first_stage" and self.candidates.is_adaptive:
            evidence, fitted = self._strongest_form(evidence, fitted)
        if isinstance(fitted, Pilot):
            if fitted.zero.any() and is_plain(evidence):
                self.unmoved |= fitted.zero
            fitted = objection(basis, evidence, self.pilot, fitted, self.kept) or fitted
        if isinstance(fitted, str):
            path.barred.add(evidence.step.monomial)
            path.table.append(self._candidate(basis, evidence, "passed over", fitted))
            return False
        reason = "predicts " + " and ".join(evidence.reasons)
        path.table.append(self._candidate(basis, evidence, "accepted", reason))
        path.score += evidence.score
        path.terms = (fitted.weights if basis == "weights" else fitted.first_stage).terms
        path.held.update(evidence.step.monomials)
        if evidence.reasons == (INSTRUMENT,):
            self.kept *= self.pilot.kept_by(fitted)
        self.pilot = fitted
        if basis == "first_stage" and "weights" in self.paths:  # u₁ holds all of u₂
            self.paths["weights"].held.update(evidence.step.monomials)
            self._record(self.paths["weights"], "is in the first stage")
        return True

    def _strongest_form(
        self, evidence: Evidence, fitted: Pilot | str
    ) -> tuple[Evidence, Pilot | str]:
        """The covariate, or the bounded form of it that should stand in for it."""
        if isinstance(fitted, str) or fitted.strength >= STRONG:
            return evidence, fitted
        forms = bounded_forms(self.pilot, self.candidates, evidence)
        fits = ((form, self._fit("first_stage", form.step)) for form in forms)
        return strongest(fitted, fits) or (evidence, fitted)

    def _floor_first_stage(self, path: Path) -> None:
        """Replace u₂ by its floored index, if the first stage is near zero in a corner."""
        pilot = self.pilot
        if pilot.strength >= _FLOORED_BELOW:
            return
        fits = [(terms, self._refit(terms, terms)) for terms in floored_forms(pilot)]
        fitting = (x for x in fits if isinstance(x[1], Pilot) and not hides_a_fall(x[1], pilot))
        found = strongest(pilot, fitting)
        is_unusable = pilot.weak.any() and not pilot.weak.all()
        if is_unusable and (found is None or found[1].strength < _FLOORED_BELOW):
            found = strongest(pilot, fits)
            if found and hides_a_fall(found[1], pilot):
                self.unmoved |= pilot.weak
        if found:
            self.raised |= pilot.weak
            path.terms, self.pilot = found
            reason = "replaces the terms above, and keeps the first stage from zero"
            names = path.terms.names[1:]
            path.table.append(Candidate("first_stage", 2, names, path.score, "accepted", reason))
            self._record(self.paths["weights"], "is in the first stage")

    def _balance_means(self, path: Path) -> None:
        """A long-tailed covariate's own mean is balanced too, unless that needs extreme weights."""
        for step in self._steps(path, self.candidates.untransformed):
            fitted = self._fit("weights", step)
            if isinstance(fitted, str) or fitted.zero.any():
                continue
            if self.pilot.kept_by(fitted) > _KEPT_FOR_MEAN:
                self.pilot = fitted
                self._record(path, "is a covariate")

    def _balance_series(self, path: Path) -> Series:
        """The series fit, as far as it could be balanced."""
        series = fit_series(self.pilot, self.candidates, path.held)
        if series.term is None:
            return series
        added = Terms([series.term])
        fitted = self._refit(added, self.pilot.first_stage.terms)
        if isinstance(fitted, Pilot):
            fitted = harm(self.pilot, fitted) or fitted
        if isinstance(fitted, str):
            size = len(path.terms) + 1
            path.table.append(Candidate("weights", size, added.names, None, "passed over", fitted))
            return series.passed_over()
        self.pilot = fitted
        self._record(path, f"predicts the outcome from {series.cosines} cosines of ranks")
        return series

    def _leverage(self, path: Path) -> float:
        """That of the weights. Clusters mend what strata absorb, so only added terms count."""
        leverage = self.pilot.leverage(self.method.distance)
        if self.pilot.rows.clusters is None:
            return leverage
        return leverage - self.pilot.leverage(self.method.distance, first=path.table[0].k)

    def _record(self, path: Path, reason: str) -> None:
        """List the terms that u₁ has gained without a test."""
        terms = self.pilot.weights.terms
        if added := terms.names[len(path.terms) :]:
            path.table.append(
                Candidate("weights", len(terms), added, path.score, "accepted", reason)
            )
        path.terms = terms

    def _fit(self, basis: Role, step: Step) -> Pilot | str:
        """The fit with this step, or why there is none."""
        terms2 = self.pilot.first_stage.terms
        if basis == "first_stage":
            terms2 = Terms(self.pilot.rows.prune(terms2.joined(step.terms)))
        return self._refit(step.terms, terms2)

    def _refit(self, added: Terms, terms2: Terms) -> Pilot | str:
        """The fit with these terms added to u₁, and this u₂."""
        terms1 = self.pilot.weights.terms.joined(added)
        if self._too_large(len(terms1), len(terms2)):  # otherwise the fit drops what adds nothing
            terms1 = Terms(self.pilot.rows.prune(terms1))
        too_large = self._too_large(len(terms1), len(terms2))
        return too_large or refit(self.pilot, terms1, terms2, self.method)

    def _too_large(self, k1: int, k2: int) -> str | None:
        if "weights" not in self.paths and k1 > len(self.pilot.weights.terms):
            return "the weights do not balance it"
        for basis, path in self.paths.items():
            option, size = ("max_k1", k1) if basis == "weights" else ("max_k2", k2)
            if path.largest is not None and size > path.largest:
                return f"it would exceed {option}"
        return f"K₁ may not exceed {self.most_terms} here" if k1 > self.most_terms else None

    def _candidate(self, basis: Role, evidence: Evidence, status: Status, reason: str) -> Candidate:
        path = self.paths[basis]
        size, score = len(path.terms) + evidence.rank, path.score + evidence.score
        return Candidate(basis, size, evidence.step.terms.names, score, status, reason)

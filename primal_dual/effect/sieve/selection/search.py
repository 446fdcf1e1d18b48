"""Growing u₁ and u₂ in turn, by the best-supported step that can be fitted."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from heapq import nsmallest

import numpy as np

from primal_dual.effect.equations.weights import Method
from primal_dual.effect.records import Candidate, Role, Status
from primal_dual.effect.sieve.hierarchy import Step
from primal_dual.effect.sieve.selection.bounded import (
    STRONG,
    bounded_forms,
    strongest,
)
from primal_dual.effect.sieve.selection.candidates import Candidates
from primal_dual.effect.sieve.selection.evidence import INSTRUMENT, Evidence, weigh
from primal_dual.effect.sieve.selection.objections import is_plain, objection
from primal_dual.effect.sieve.selection.pilot import (
    Pilot,
    refit,
)
from primal_dual.effect.terms import Monomial, Terms

_ROWS_PER_TERM = 10  # of the smaller arm, for each term added
_MOST_ADDED = 100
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


class Search:
    """Grows the bases along their paths, and holds the latest fit."""

    def __init__(
        self, pilot: Pilot, candidates: Candidates, method: Method, paths: Mapping[Role, Path]
    ) -> None:
        self.pilot, self.candidates, self.method, self.paths = pilot, candidates, method, paths
        room = min(pilot.rows.smaller_arm // _ROWS_PER_TERM, _MOST_ADDED)
        self.most_terms = min(len(pilot.weights.terms) + room, pilot.rows.smaller_arm)
        # Rows whose first stage is plainly about zero, and rows on which it was raised.
        self.unmoved, self.raised = np.zeros((2, len(pilot.rows)), dtype=bool)
        self.kept = 1.0  # of an arm's effective size, by the steps taken for the instrument alone
        self.cut_offs: list[Evidence] = []

    def run(self) -> None:
        """Take every step that passes its test."""
        self.candidates.screen_for_weights(self.pilot)
        path, second = self.paths.get("weights"), self.paths.get("first_stage")
        self._grow("weights")
        if path and self.candidates.screen_shapes(self.pilot, path.held):
            self._grow("weights")
        if second:
            self.candidates.screen_for_first_stage(self.pilot)
            self._alternate()
            if self.candidates.screen_effect(self.pilot, second.held):
                self._alternate()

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
        found = weigh(self.pilot, basis, self.steps(path, levels), levels)
        rivals = (evidence for evidence in found if 0 <= evidence.score < math.inf)
        nearest = nsmallest(_REJECTED_SHOWN, rivals, key=lambda evidence: evidence.score)
        path.rejected = [self._candidate(basis, evidence, "rejected", "") for evidence in nearest]
        least = -math.inf
        while (passed := [each for each in found if each.reasons]) and passed[0].merit > least:
            taken = next((each for each in passed if self._take(basis, each)), None)
            if taken is None:
                break
            least, grown = max(least, _STALE * taken.merit), True
            steps = self.steps(path, [evidence.step.monomial for evidence in passed])
            found = weigh(self.pilot, basis, steps, levels)
        return grown

    def steps(self, path: Path, monomials: Iterable[Monomial]) -> list[Step]:
        """The steps to those of the monomials that are still open."""
        steps = (self.candidates.hierarchy.step(each, path.held) for each in monomials)
        return [step for step in steps if step.monomials and path.barred.isdisjoint(step.monomials)]

    def _take(self, basis: Role, evidence: Evidence) -> bool:
        """Accept the step, or record why it is passed over."""
        path, fitted = self.paths[basis], self.fit(basis, evidence.step)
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
        if basis == "weights" and self.candidates.is_cut_off(evidence.step.monomial):
            self.cut_offs.append(evidence)
        if evidence.reasons == (INSTRUMENT,):
            self.kept *= self.pilot.kept_by(fitted)
        self.pilot = fitted
        if basis == "first_stage" and "weights" in self.paths:  # u₁ holds all of u₂
            self.paths["weights"].held.update(evidence.step.monomials)
            self.record(self.paths["weights"], "is in the first stage")
        return True

    def _strongest_form(
        self, evidence: Evidence, fitted: Pilot | str
    ) -> tuple[Evidence, Pilot | str]:
        """The covariate, or the bounded form of it that should stand in for it."""
        if isinstance(fitted, str) or fitted.strength >= STRONG:
            return evidence, fitted
        forms = bounded_forms(self.pilot, self.candidates, evidence)
        fits = ((form, self.fit("first_stage", form.step)) for form in forms)
        return strongest(fitted, fits) or (evidence, fitted)

    def record(self, path: Path, reason: str) -> None:
        """List the terms that u₁ has gained without a test."""
        terms = self.pilot.weights.terms
        if added := terms.names[len(path.terms) :]:
            path.table.append(
                Candidate("weights", len(terms), added, path.score, "accepted", reason)
            )
        path.terms = terms

    def fit(self, basis: Role, step: Step) -> Pilot | str:
        """The fit with this step, or why there is none."""
        terms2 = self.pilot.first_stage.terms
        if basis == "first_stage":
            terms2 = Terms(self.pilot.rows.prune(terms2.joined(step.terms)))
        return self.refit(step.terms, terms2)

    def refit(self, added: Terms, terms2: Terms) -> Pilot | str:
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

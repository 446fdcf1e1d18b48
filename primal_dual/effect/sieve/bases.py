"""From what the caller asked for to the terms of u₁ and u₂."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from primal_dual.data.sample import Sample
from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.equations.weights import Method
from primal_dual.effect.options import Request
from primal_dual.effect.records import Candidate, Role
from primal_dual.effect.sieve.chosen import Bases
from primal_dual.effect.sieve.families import Sieve
from primal_dual.effect.sieve.hierarchy import Hierarchy, Variable
from primal_dual.effect.sieve.selection.cached_rows import cached
from primal_dual.effect.sieve.selection.candidates import Candidates
from primal_dual.effect.sieve.selection.paper_rule import UPPER_BOUND, paper_k1, paper_k2
from primal_dual.effect.sieve.selection.pilot import required_weights
from primal_dual.effect.sieve.selection.search import Path
from primal_dual.effect.sieve.selection.stepwise import select
from primal_dual.effect.terms import CONSTANT, Axis, Power, Terms
from primal_dual.errors import InputError
from primal_dual.support.limits import check_basis_size
from primal_dual.support.wording import counted

_ONLY_CONSTANT = Terms([CONSTANT])


def covariate_sieve(sample: Sample, rows: Rows, kind: str) -> Sieve:
    """The sieve in the covariates that vary among the rows that carry weight."""
    kept = slice(None) if len(rows) == len(sample.outcome) else rows.positions
    columns = [covariate.values[kept] for covariate in sample.covariates]
    axes = (
        Axis.of(position, covariate.name, covariate.source, columns[position])
        for position, covariate in enumerate(sample.covariates)
    )
    return Sieve.of(kind, [axis for axis in axes if axis], columns)


def first_column(sample: Sample, option: str | None) -> int:
    """Where a given basis starts in `Rows.columns`; the covariates start at 0."""
    if option is None:
        return 0
    earlier = sample.first_stage_basis if option == "weight_basis" else None
    return len(sample.covariates) + (len(earlier.names) if earlier else 0)


def first_stage_source(sample: Sample, second: Request) -> str | None:
    """The option whose columns u₂ is made from, or None for the covariates."""
    if second.size == "given":
        return second.option
    borrows = second.size == "auto" and sample.weight_basis and not sample.covariates
    return "weight_basis" if borrows else None


@dataclass(frozen=True)
class BasisChooser:
    """Settles the bases: first those that are fixed or follow the paper's rule, then "auto"."""

    sample: Sample
    rows: Rows
    sieve: Sieve
    method: Method

    def choose(self, first: Request, second: Request) -> Bases:
        """u₁ as `first` asks, and u₂ as `second` does."""
        terms1, terms2 = self._fixed(first), self._fixed(second)
        table: list[Candidate] = []
        if first.size == "paper":
            terms1, table = paper_k1(self.rows, self._series(first), self.method)
        bases = Bases(terms1, terms2)
        if "auto" in (first.size, second.size):
            bases = self._auto(first, second, terms1, terms2)
        if second.size != "paper":
            return replace(bases, selection=(*table, *bases.selection))
        weights = required_weights(self.rows, bases.weight_terms, self.method).values
        terms2, steps = paper_k2(self.rows, self._series(second), weights)
        if first.size == "auto":  # which must hold all of u₂, so it starts again
            bases = self._auto(first, replace(second, size="given"), terms1, terms2)
        selection = (*table, *bases.selection, *steps)
        return replace(bases, first_stage_terms=terms2, selection=selection)

    def _fixed(self, request: Request) -> Terms:
        """The basis if no rule has a say in it, and otherwise the constant."""
        if request.size == "given":
            return self._given(request.option)
        if isinstance(request.size, str):
            return _ONLY_CONSTANT
        self._check_size(request.size, f"{request.name}={request.size}")
        terms = self.sieve.series(request.size, self.rows.prune)
        if len(terms) < request.size:
            raise InputError(
                f"{request.name}={request.size} is too large: the {self.sieve.kind} sieve in these "
                f"covariates has only {counted(len(terms), 'independent function')}."
            )
        return terms

    def _given(self, option: str) -> Terms:
        """Its independent columns, after a constant if they do not span one."""
        names, first = getattr(self.sample, option).names, first_column(self.sample, option)
        columns = [(Power(column, name),) for column, name in enumerate(names, first)]
        terms = self.rows.prune([*columns, CONSTANT])
        self._check_size(len(terms), option)
        return Terms([CONSTANT, *terms[:-1]] if terms[-1] == CONSTANT else terms)

    def _series(self, request: Request) -> Iterator[Terms]:
        """The bases of 1 to K̄ functions, as far as they exist."""
        largest = request.largest or min(UPPER_BOUND, self.rows.smaller_arm)
        self._check_size(largest, f"max_{request.name}={largest}")
        for size in range(1, largest + 1):
            terms = self.sieve.series(size, self.rows.prune)
            if len(terms) < size:
                return
            yield terms

    def _auto(self, first: Request, second: Request, terms1: Terms, terms2: Terms) -> Bases:
        hierarchy = self.sieve.hierarchy()
        if first_stage_source(self.sample, second) == first.option:
            columns = [Variable.single(term) for term in terms1 if term != CONSTANT]
            hierarchy = Hierarchy(columns, products=False)
        rows = cached(self.rows)
        candidates = Candidates(rows, hierarchy)
        if first.size == "auto":  # otherwise u₁ could not follow u₂ to a new shape
            candidates = Candidates.adaptive(rows, self.sieve)
        paths: dict[Role, Path] = {}
        if first.size == "auto":
            terms1 = self._least_weight_terms(candidates.hierarchy, terms2, first.largest)
            paths["weights"] = Path(terms1, set(candidates.hierarchy.linear), first.largest)
        if second.size == "auto":
            paths["first_stage"] = Path(terms2, {()}, second.largest)
        start: dict[Role, Terms] = {"weights": terms1, "first_stage": terms2}
        return select(rows, candidates, self.method, start, paths)

    def _least_weight_terms(
        self, hierarchy: Hierarchy, terms2: Terms, largest: int | None
    ) -> Terms:
        """Linear in every covariate, and all of u₂."""
        terms = Terms(self.rows.prune(hierarchy.terms(hierarchy.linear).joined(terms2)))
        self._check_size(len(terms), "a basis that is linear in the covariates")
        if largest is not None and largest < len(terms):
            raise InputError(
                f'max_k1={largest} is too small: k1="auto" starts from {len(terms)} functions, '
                "which are linear in every covariate and hold the first stage's basis."
            )
        return terms

    def _check_size(self, size: int, what: str) -> None:
        rows = self.rows
        if size > rows.smaller_arm:
            arm = rows.arm_name(int(rows.split > rows.smaller_arm))
            raise InputError(
                f"There are more basis functions than an arm has rows: {what} has {size:,}, but "
                f"only {counted(rows.smaller_arm, 'row')} have {arm}. Use fewer."
            )
        check_basis_size(len(rows), size, what)

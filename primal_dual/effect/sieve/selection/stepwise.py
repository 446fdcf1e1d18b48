"""The rule "auto": a stepwise search, and then the terms that finish its bases."""

from collections.abc import Mapping
from dataclasses import replace

from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.equations.weights import Method
from primal_dual.effect.records import Candidate, Role
from primal_dual.effect.sieve.chosen import Bases
from primal_dual.effect.sieve.selection.bounded import (
    floored_forms,
    hides_a_fall,
    strongest,
)
from primal_dual.effect.sieve.selection.candidates import Candidates
from primal_dual.effect.sieve.selection.notes import (
    borrowed_first_stage,
    crossed_bias,
    cut_off_bias,
    first_stage_bias,
    remaining_bias,
    series_bias,
    widened_errors,
)
from primal_dual.effect.sieve.selection.objections import harm
from primal_dual.effect.sieve.selection.pilot import (
    Pilot,
    required_weights,
    search_first_stage,
)
from primal_dual.effect.sieve.selection.quotients import with_quotients
from primal_dual.effect.sieve.selection.search import Path, Search
from primal_dual.effect.sieve.selection.series import Series, fit_series
from primal_dual.effect.terms import Terms

_KEPT_FOR_MEAN = 0.9  # the share of an arm's effective size that an untested term must keep
_FLOORED_BELOW = 3.0  # standard errors between δ̂ᴰ and zero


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
        search = Search(Pilot(rows, weights, first_stage), candidates, method, paths)
        del weights, first_stage  # or their bases would stay in memory throughout
        search.run()
        chosen = _finish(search)
    table = (candidate for path in paths.values() for candidate in path.candidates())
    return replace(chosen, selection=tuple(table))


def _finish(search: Search) -> Bases:
    """Add the terms that need no test, and note what is left in doubt."""
    path, second = search.paths.get("weights"), search.paths.get("first_stage")
    notes: list[str] = []
    hierarchy, widening = search.candidates.hierarchy, 1.0
    if path:
        if second:
            _floor_first_stage(search, second)
        _balance_means(search, path)
        series = _balance_series(search, path)
        named = remaining_bias(search.pilot, hierarchy, path.held, path.barred)
        sized = [*named, *crossed_bias(search.pilot)] or list(series_bias(series))
        notes += sized or cut_off_bias(search.cut_offs, search.pilot.rows.count())
        room = min(search.most_terms, path.largest or search.most_terms) - len(path.terms)
        search.pilot = with_quotients(search.pilot, search.method, room)
        search.record(path, "is divided by the first stage")
        if series.term:
            widening = series.widening(_leverage(search, path))
            notes.append(widened_errors(series.term, widening))
    if second:
        notes += first_stage_bias(search.pilot, hierarchy, second.held, second.barred)
    notes += borrowed_first_stage(search.pilot, search.unmoved | search.raised)
    terms1, terms2 = search.pilot.weights.terms, search.pilot.first_stage.terms
    return Bases(terms1, terms2, notes=tuple(notes), unmoved=search.unmoved, widening=widening)


def _floor_first_stage(search: Search, path: Path) -> None:
    """Replace u₂ by its floored index, if the first stage is near zero in a corner."""
    pilot = search.pilot
    if pilot.strength >= _FLOORED_BELOW:
        return
    fits = [(terms, search.refit(terms, terms)) for terms in floored_forms(pilot)]
    fitting = (x for x in fits if isinstance(x[1], Pilot) and not hides_a_fall(x[1], pilot))
    found = strongest(pilot, fitting)
    is_unusable = pilot.weak.any() and not pilot.weak.all()
    if is_unusable and (found is None or found[1].strength < _FLOORED_BELOW):
        found = strongest(pilot, fits)
        if found and hides_a_fall(found[1], pilot):
            search.unmoved |= pilot.weak
    if found:
        search.raised |= pilot.weak
        path.terms, search.pilot = found
        reason = "replaces the terms above, and keeps the first stage from zero"
        names = path.terms.names[1:]
        path.table.append(Candidate("first_stage", 2, names, path.score, "accepted", reason))
        search.record(search.paths["weights"], "is in the first stage")


def _balance_means(search: Search, path: Path) -> None:
    """A long-tailed covariate's own mean is balanced too, unless that needs extreme weights."""
    for step in search.steps(path, search.candidates.untransformed):
        fitted = search.fit("weights", step)
        if isinstance(fitted, str) or fitted.zero.any():
            continue
        if search.pilot.kept_by(fitted) > _KEPT_FOR_MEAN:
            search.pilot = fitted
            search.record(path, "is a covariate")


def _balance_series(search: Search, path: Path) -> Series:
    """The series fit, as far as it could be balanced."""
    series = fit_series(search.pilot, search.candidates, path.held)
    if series.term is None:
        return series
    added = Terms([series.term])
    fitted = search.refit(added, search.pilot.first_stage.terms)
    if isinstance(fitted, Pilot):
        fitted = harm(search.pilot, fitted) or fitted
    if isinstance(fitted, str):
        size = len(path.terms) + 1
        path.table.append(Candidate("weights", size, added.names, None, "passed over", fitted))
        return series.passed_over()
    search.pilot = fitted
    search.record(path, f"predicts the outcome from {series.cosines} cosines of ranks")
    return series


def _leverage(search: Search, path: Path) -> float:
    """That of the weights. Clusters mend what strata absorb, so only added terms count."""
    leverage = search.pilot.leverage(search.method.distance)
    if search.pilot.rows.clusters is None:
        return leverage
    return leverage - search.pilot.leverage(search.method.distance, first=path.table[0].k)

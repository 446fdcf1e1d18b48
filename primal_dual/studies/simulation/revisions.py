"""Whether an estimator still gives the answers that were saved for it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Integral

from primal_dual.studies.simulation.estimators import Calibrated, Estimator
from primal_dual.studies.simulation.experiment import Experiment
from primal_dual.studies.simulation.records import Record
from primal_dual.support.parallel import run_tasks

_SAME_ANSWER = 1e-9  # another processor may round differently
_REPEATED = 8  # saved successes of each estimator, and as many of its failures


def _chooses_terms(estimator: Estimator, saved: Sequence[Record]) -> bool:
    if not isinstance(estimator, Calibrated):
        return False
    options = estimator.options
    return not all(
        isinstance(options.get(size), Integral) or options.get(basis) is not None
        for size, basis in (("k1", "weight_basis"), ("k2", "first_stage_basis"))
    )


def _found_no_root(estimator: Estimator, saved: Sequence[Record]) -> bool:
    """Where a search that finds no root ends depends on the rounding of its regressors."""
    return any(each.has_root is False for each in saved)


# The estimators that each release changed. A change may touch only a few samples, so repeating
# some of them is not enough to find it.
_CHANGED_BY: dict[tuple[int, ...], Sequence[Callable[[Estimator, Sequence[Record]], bool]]] = {
    (0, 2, 0): (_chooses_terms, _found_no_root),
    (0, 3, 0): (_chooses_terms,),
}


def has_changed(experiment: Experiment, saved: Sequence[Record], releases: Sequence[str]) -> bool:
    """Whether one estimator's `saved` records may differ between two releases."""
    name = saved[0].estimator
    earlier, later = sorted(tuple(map(int, re.findall(r"\d+", each)[:3])) for each in releases)
    tests = [test for key, each in _CHANGED_BY.items() if earlier < key <= later for test in each]
    if any(test(experiment.estimators[name], saved) for test in tests):
        return True
    successes, failures = ([x for x in saved if bool(x.failure) is kind] for kind in (False, True))
    for then in (*_spread(successes), *_spread(failures)):
        now = repeat(experiment, then)
        if not agree(then, now) or _details(then) != _details(now):
            return True
    return False


def repeat(experiment: Experiment, saved: Record) -> Record:
    """What the record's estimator gives on its sample today."""
    unchecked = replace(experiment, primal_share=Fraction(0))
    ((record,),) = run_tasks(unchecked, [(saved.replication, (saved.estimator,))])
    return record


def agree(one: Record, other: Record) -> bool:
    """Whether the estimates and the standard errors are the same, up to rounding."""
    allowed = _SAME_ANSWER * max(abs(one.ate or 0.0), one.std_error or 0.0)
    return all(
        a is b if a is None or b is None else abs(a - b) <= allowed
        for a, b in ((one.ate, other.ate), (one.std_error, other.std_error))
    )


def _details(record: Record) -> tuple[object, ...]:
    """All else that a study counts. The wording of a message may change."""
    return record.k1, record.k2, record.has_root, record.warning is None, record.failure is None


def _spread(records: Sequence[Record]) -> list[Record]:
    """A few records, evenly spaced from the first to the last."""
    places = {(len(records) - 1) * step // (_REPEATED - 1) for step in range(_REPEATED)}
    return [records[place] for place in sorted(places)] if records else []

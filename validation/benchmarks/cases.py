"""What is compared with what, and the goal of each comparison."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from validation.benchmarks import tools, workloads
from validation.benchmarks.timing import Entry, Timing

_HAND_WRITTEN = "hand-written CVXPY"
_PEER = "empirical-calibration"
_ESTIMATE_COLUMNS = 20


class Goal(NamedTuple):
    """A ratio in each round, with the figure that its median must reach and the one aimed for."""

    name: str
    ratios: Sequence[float]
    required: float
    aim: float


@dataclass(frozen=True)
class Case:
    """Entries that run side by side, given a divisor for their sizes. Ours comes first."""

    title: str
    rounds: int
    entries: Callable[[int], Sequence[Entry]]
    goals: Callable[[Sequence[Timing]], Iterator[Goal]] = lambda timings: iter(())


def _ours(solver: str, workload: Callable[[int], Any], rows: int) -> Entry:
    return Entry(f'`solver="{solver}"`', partial(tools.calibrate, solver=solver), workload, rows)


def _peers(workload: Callable[[int], Any], rows: int, *, conic: bool) -> Iterator[Entry]:
    """The peers that are installed."""
    if conic:
        yield Entry(_HAND_WRITTEN, tools.hand_written, workload, rows, is_peer=True)
    if tools.has_empirical_calibration():
        yield Entry(_PEER, tools.empirical_calibration, workload, rows, is_peer=True)
    if tools.survey_version():
        yield Entry("R `survey::calibrate`", tools.survey, workload, rows, is_peer=True)


def _with_label(label: str, timings: Sequence[Timing]) -> Iterator[Timing]:
    return (timing for timing in timings if timing.entry.label == label and timing.seconds)


def _newton(divisor: int) -> list[Entry]:
    workload, rows = partial(workloads.gaussian, columns=20), 500_000 // divisor
    floor = Entry("one Gram product BᵀWB", tools.gram_product, workload, rows)
    return [_ours("newton", workload, rows), *_peers(workload, rows, conic=False), floor]


def _newton_goals(timings: Sequence[Timing]) -> Iterator[Goal]:
    for peer in _with_label(_PEER, timings):
        yield Goal(f"speed over that of {_PEER}", peer.over(timings[0]), required=4, aim=8)


def _primal(divisor: int) -> list[Entry]:
    workload, rows = partial(workloads.gaussian, columns=10), 50_000 // divisor
    return [_ours("clarabel", workload, rows), *_peers(workload, rows, conic=True)]


def _primal_goals(timings: Sequence[Timing]) -> Iterator[Goal]:
    for peer in _with_label(_HAND_WRITTEN, timings):
        yield Goal(f"time over that of {_HAND_WRITTEN}", timings[0].over(peer), 1.15, 0.5)


def _margins(divisor: int) -> list[Entry]:
    rows = 100_000 // divisor
    return [_ours("auto", workloads.margins, rows), *_peers(workloads.margins, rows, conic=True)]


def _margins_goals(timings: Sequence[Timing]) -> Iterator[Goal]:
    for peer in _with_label(_HAND_WRITTEN, timings):
        yield Goal(f"speed over that of {_HAND_WRITTEN}", peer.over(timings[0]), 10, 100)


def _estimate(divisor: int) -> list[Entry]:
    workload = partial(workloads.encouragement, columns=_ESTIMATE_COLUMNS)
    sizes = (1_000_000 // divisor, 10_000_000 // divisor)
    return [Entry("`estimate_ate`", tools.estimate, workload, rows) for rows in sizes]


def _estimate_goals(timings: Sequence[Timing]) -> Iterator[Goal]:
    small, large = timings
    yield Goal("time for ten times the rows", large.over(small), required=12, aim=10)
    basis_bytes = 8 * _ESTIMATE_COLUMNS * large.entry.rows
    yield Goal("extra memory over the basis", [large.extra_bytes / basis_bytes], required=3, aim=1)


def _crossover(divisor: int) -> list[Entry]:
    workload = partial(workloads.gaussian, columns=10)
    sizes = [rows // divisor for rows in (25_000, 100_000, 200_000, 400_000)]
    return [_ours(solver, workload, rows) for rows in sizes for solver in ("newton", "clarabel")]


CASES: Mapping[str, Case] = {
    "newton": Case("Dual Newton, 20 columns", 7, _newton, _newton_goals),
    "primal": Case("The primal, 10 columns", 5, _primal, _primal_goals),
    "margins": Case("Four categorical margins", 3, _margins, _margins_goals),
    "estimate": Case("The whole estimate, 20 columns", 3, _estimate, _estimate_goals),
    "crossover": Case("The cost of the conic solve, by size", 1, _crossover),
}

"""A case's timings and goals as Markdown."""

from collections.abc import Sequence
from statistics import median

from primal_dual.report.numbers import like, scientific, significant
from validation.benchmarks.cases import Goal
from validation.benchmarks.timing import Timing
from validation.pages import markdown_table


def timings_table(timings: Sequence[Timing]) -> str:
    """A row for each entry. Times are relative to the first entry that has as many rows."""
    first = {timing.entry.rows: timing for timing in reversed(timings)}
    return markdown_table(
        ["tool", "rows", "seconds", "relative time", "extra memory, MB", "residual"],
        [_row(timing, first[timing.entry.rows]) for timing in timings],
    )


def goals_table(goals: Sequence[Goal]) -> str:
    return markdown_table(
        ["goal", "measured", "required", "aim", "verdict"],
        [[x.name, _spread(x.ratios), x.required, x.aim, verdict(x)] for x in goals],
    )


def verdict(goal: Goal) -> str:
    """How far the median got. The aim lies on the better side of what is required."""
    better = 1 if goal.aim > goal.required else -1
    measured = better * median(goal.ratios)
    if measured >= better * goal.aim:
        return "aim reached"
    if measured >= better * goal.required:
        return "met"
    return "**missed**" if measured < better * goal.required else "not measured"


def _row(timing: Timing, reference: Timing) -> list[str]:
    label, rows = timing.entry.label, f"{timing.entry.rows:,}"
    if timing.failure:
        return [label, rows, f"failed ({timing.failure})", "", "", ""]
    return [
        label,
        rows,
        _spread(timing.seconds),
        "1" if timing is reference else _spread(timing.over(reference)),
        like(1, digits=1)(timing.extra_bytes / 1e6),
        scientific(timing.residual),
    ]


def _spread(values: Sequence[float]) -> str:
    """The median, with the least and greatest if there are several: "1.20 (1.18–1.31)"."""
    if len(values) == 1:
        return significant(values[0], 3)
    shown = like(median(values), 3)
    return f"{shown(median(values))} ({shown(min(values))}–{shown(max(values))})"

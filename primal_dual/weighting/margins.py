"""Calibration to survey margins: totals or means of numbers, and counts or shares of categories."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from primal_dual.arrays import Floats
from primal_dual.calibration.distance import Distance
from primal_dual.design.columns import Column, Labels, complete_rows, read_labels, read_numbers
from primal_dual.design.labels import match_labels
from primal_dual.design.table import as_frame, caller_index, column_names, shared_index
from primal_dual.errors import InputError
from primal_dual.limits import check_basis_size, check_limit
from primal_dual.weighting.calibrate import calibrate
from primal_dual.weighting.margin_totals import Margin, as_totals, group_margins, impossible
from primal_dual.weighting.result import CalibrationResult
from primal_dual.weighting.targets import Target, read_figure, read_targets
from primal_dual.wording import counted, listed


def calibrate_margins(
    data: Any,
    margins: Any,
    *,
    population: float | None = None,
    rescale: bool = False,
    base_weights: Any = None,
    bounds: tuple[float, float] | None = None,
    tolerance: float | Mapping[Hashable, float] = 0.0,
    distance: str | Distance = "entropy",
    solver: str = "auto",
    solver_options: Mapping[str, Any] | None = None,
) -> CalibrationResult:
    """Weights, as near the base weights as can be, with which `data` reproduces known margins.

    With the entropy distance and only categories, this is raking, solved exactly.

    Args:
        data: A pandas or polars frame, or a mapping of names to arrays.
        margins: A mapping such as `{"income": 1.2e6, "age": {"mean": 41.2}, "region":
            {"north": 300, "south": 700}, "sex": {"share": {"f": 0.51, "m": 0.49}}}`, or a table
            with a row for each target and the columns `variable`, `level`, and `total`, `mean`,
            `count`, `share` or `percent`. A category needs a target for each of its levels.
        population: What the weights add up to. Means and shares need it; by default it is the sum
            of a category's counts, or else of the base weights.
        rescale: Scale each category's counts or shares so that they add up to the population,
            as published figures that were rounded may not.
        base_weights: Design weights, as a column's name or an array. Ones by default.
        bounds: Lower and upper bounds on each weight over its base weight.
        tolerance: How far a figure may be from its target, in the target's own units: one
            number, or one for each variable. The population's size is met exactly.
        distance: As in `calibrate`; likewise `solver` and `solver_options`.

    Returns:
        The result of `calibrate`, in totals, on columns named like "age" and "region[south]".

    Raises:
        InputError: The margins do not fit the data, or a category's shares do not add up.
        InfeasibleError: No weights reproduce the margins.
        SolverFailure: No answer passed its certificate.
    """
    targets = _with_tolerances(read_targets(margins), tolerance)
    if population is not None:
        targets.insert(0, Target(None, None, read_figure(population, "population")))
    grouped = group_margins(targets)

    used = [margin.variable for margin in grouped if margin.variable is not None]
    is_named = base_weights is not None and np.isscalar(base_weights)
    used += [base_weights] if is_named else []
    frame = as_frame(data, used or column_names(data)[:1])
    index = shared_index({"the data": caller_index(data, used), "base_weights": base_weights})
    base = _read_base(frame, base_weights, is_named)

    columns = {margin.targets[0].name: _read_column(frame, margin) for margin in grouped}
    complete_rows(
        {repr(margin.variable): columns[margin.targets[0].name] for margin in grouped}
        | {repr(base_weights) if is_named else "base_weights": base},
        None,
    )
    totals = as_totals(grouped, math.fsum(base), rescale=rescale)
    final = [target for margin in totals for target in margin.targets]
    return calibrate(
        pd.DataFrame(
            _basis(totals, columns, len(frame)),
            index=index,
            columns=[target.name for target in final],
            copy=False,
        ),
        np.array([target.value for target in final]),
        distance=distance,
        solver=solver,
        base_weights=None if base_weights is None else base,
        bounds=bounds,
        tolerance=np.array([target.tolerance for target in final]),
        solver_options=solver_options,
    )


def _with_tolerances(
    targets: Sequence[Target], tolerance: float | Mapping[Hashable, float]
) -> list[Target]:
    """The targets, with `tolerance` on each that has none of its own."""
    variables = dict.fromkeys(target.variable for target in targets if target.variable is not None)
    given = tolerance if isinstance(tolerance, Mapping) else dict.fromkeys(variables, tolerance)
    if unknown := [variable for variable in given if variable not in variables]:
        raise InputError(f"There is a tolerance for {listed(unknown)}, but no margin.")
    allowed = {name: read_figure(x, f"The tolerance for {name!r}") for name, x in given.items()}
    return [
        x if x.has_tolerance else replace(x, tolerance=allowed.get(x.variable, 0.0))
        for x in targets
    ]


def _read_base(frame: pd.DataFrame, given: Any, is_named: bool) -> Floats:
    if given is None:
        return np.ones(len(frame))
    base = read_numbers(frame[given] if is_named else as_frame({"base_weights": given}).iloc[:, 0])
    if len(base) != len(frame):
        raise InputError(
            f"base_weights has {counted(len(base), 'row')}, but the data have {len(frame):,}."
        )
    if negative := int(np.count_nonzero(base < 0)):
        raise InputError(f"The base weights are negative in {counted(negative, 'row')}.")
    return base


def _read_column(frame: pd.DataFrame, margin: Margin) -> Column:
    if margin.variable is None:
        return np.ones(len(frame))
    if not margin.is_category:
        return read_numbers(frame[margin.variable])
    labels = read_labels(frame[margin.variable])
    check_limit("levels", len(labels.levels), f"Levels of {margin.variable!r}")
    return labels


def _basis(margins: Sequence[Margin], columns: Mapping[str, Column], rows: int) -> Floats:
    """A column for each target: ones for the population, a numeric column, or a level's dummy."""
    width = sum(len(margin.targets) for margin in margins)
    check_basis_size(rows, width, "the margins")
    basis = np.empty((rows, width), order="F")
    slots = iter(basis.T)
    for margin in margins:
        column = 1.0 if margin.variable is None else columns[margin.targets[0].name]
        if isinstance(column, Labels):
            for code in _level_codes(margin, column, margins):
                next(slots)[:] = 0.0 if code is None else column.codes == code
        else:
            next(slots)[:] = column
    return basis


def _level_codes(margin: Margin, labels: Labels, margins: Sequence[Margin]) -> list[int | None]:
    """For each target, the code of its level in the data, or None if no row needs to have it."""
    name = margin.variable
    codes = match_labels([target.level for target in margin.targets], labels.levels, name)
    if repeated := [labels.levels[c] for c in set(codes) if c is not None and codes.count(c) > 1]:
        raise InputError(f"The margins give the level {listed(repeated)} of {name!r} twice.")
    absent = [target for target, code in zip(margin.targets, codes, strict=True) if code is None]
    if untargeted := [labels.levels[c] for c in sorted(set(range(len(labels.levels))) - {*codes})]:
        spare = f" No row has {listed([x.level for x in absent], 'or')}." if absent else ""
        raise InputError(
            f"Column {name!r} has {listed(untargeted)}, for which the margins give no target. "
            f"Each level needs one, even if it is zero.{spare}"
        )
    if needed := [target for target in absent if target.value > target.tolerance]:
        raise impossible(
            f"The margins count people with {name!r} equal to "
            f"{listed([target.level for target in needed], 'or')}, but no row of the data has "
            "that level. Merge it with another one.",
            margins,
            dict.fromkeys(needed, -1.0),
        )
    return codes

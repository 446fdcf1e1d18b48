"""Exact, certified calibration weights, and treatment effects with a binary instrument.

An answer is exact and carries its certificate, or the call raises and says why.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from primal_dual.errors import (
    InfeasibleError,
    InputError,
    PrimalDualError,
    SolverFailure,
    WeakFirstStageWarning,
)

if TYPE_CHECKING:
    from primal_dual.calibration.certificate import Attempt as Attempt
    from primal_dual.calibration.certificate import Certificate as Certificate
    from primal_dual.calibration.cressie_read import CressieRead as CressieRead
    from primal_dual.calibration.distance import Distance as Distance
    from primal_dual.effect.estimate import estimate_ate as estimate_ate
    from primal_dual.effect.result import EffectResult as EffectResult
    from primal_dual.studies.comparison import compare_solvers as compare_solvers
    from primal_dual.studies.monte_carlo import simulate as simulate
    from primal_dual.weighting.calibrate import calibrate as calibrate
    from primal_dual.weighting.margins import calibrate_margins as calibrate_margins
    from primal_dual.weighting.result import CalibrationResult as CalibrationResult

__version__ = "0.1.0"

# Each name loads on first use, so that `primal-dual --help` waits for no numerical library.
_HOMES = {
    "Attempt": "calibration.certificate",
    "CalibrationResult": "weighting.result",
    "Certificate": "calibration.certificate",
    "CressieRead": "calibration.cressie_read",
    "Distance": "calibration.distance",
    "EffectResult": "effect.result",
    "calibrate": "weighting.calibrate",
    "calibrate_margins": "weighting.margins",
    "compare_solvers": "studies.comparison",
    "estimate_ate": "effect.estimate",
    "simulate": "studies.monte_carlo",
}

__all__ = [
    "InfeasibleError",
    "InputError",
    "PrimalDualError",
    "SolverFailure",
    "WeakFirstStageWarning",
    *_HOMES,
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)

"""The bases that were settled on, and what their choice leaves in doubt."""

from dataclasses import dataclass

from primal_dual.effect.records import Candidate
from primal_dual.effect.terms import Terms
from primal_dual.support.arrays import Mask


@dataclass(frozen=True)
class Bases:
    """The terms of u₁ and of u₂, and the candidates that were considered on the way.

    Attributes:
        notes: On bias that may remain.
        unmoved: Rows whose first stage is about zero, though u₂ was kept from saying so.
        widening: The factor by which the outcome's residuals are too small, since a term of u₁
            was fitted to them.
    """

    weight_terms: Terms
    first_stage_terms: Terms
    selection: tuple[Candidate, ...] = ()
    notes: tuple[str, ...] = ()
    unmoved: Mask | None = None
    widening: float = 1.0

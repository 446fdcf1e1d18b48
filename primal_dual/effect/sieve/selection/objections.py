"""Why a term that passed its test, and could be fitted, may still be passed over."""

from primal_dual.effect.records import Role
from primal_dual.effect.sieve.selection.evidence import FIRST_STAGE, INSTRUMENT, Evidence
from primal_dual.effect.sieve.selection.indices import EFFECT_INDEX
from primal_dual.effect.sieve.selection.pilot import Pilot

# The least share of an arm's effective size that a step must keep, by its reason.
_KEPT_FOR_INSTRUMENT, _KEPT_FOR_OUTCOME = 0.75, 0.5
_LOSS_PER_SHARE = 8  # or it may lose this multiple of the share of s w's variance that it explains


def is_plain(evidence: Evidence) -> bool:
    """Whether a first stage that the step makes weak must be shown, and not smoothed away.

    The effect index never is: it was fitted to these rows, which inflates its statistic.
    """
    is_fitted = EFFECT_INDEX in evidence.step.terms.names
    return evidence.step.degree == 1 and evidence.is_decisive(FIRST_STAGE) and not is_fitted


def objection(
    basis: Role, evidence: Evidence, before: Pilot, after: Pilot, kept: float
) -> str | None:
    """Why a step would do more harm than its evidence warrants.

    `kept` is the share of an arm's effective size that survived the earlier steps for the
    instrument alone. They have one allowance between them, or slight losses would compound.
    """
    if basis == "first_stage" and after.weak.any() and not _vanishes(before, after):
        mends = after.weak.sum() < before.weak.sum() and FIRST_STAGE in evidence.reasons
        if not (is_plain(evidence) or mends):
            return f"the first stage would be weak on {after.rows.described(after.weak)}"
    # Weights that grow far more uneven than the instrument's dependence explains rest on a few
    # rows, and would make every further term seem to predict the instrument.
    least = _KEPT_FOR_INSTRUMENT / kept if evidence.reasons == (INSTRUMENT,) else _KEPT_FOR_OUTCOME
    if INSTRUMENT in evidence.reasons:
        least = min(least, 1 - _LOSS_PER_SHARE * evidence.gains[INSTRUMENT] / after.rows.count())
    return harm(before, after, least)


def harm(before: Pilot, after: Pilot, least_kept: float = _KEPT_FOR_OUTCOME) -> str | None:
    """What rules out any term: a first stage of zero, or far more uneven weights."""
    if _vanishes(before, after):
        return f"the first stage would be zero on {after.rows.described(after.zero)}"
    if (kept := before.kept_by(after)) < least_kept:
        return f"an arm would lose {1 - kept:.0%} of its effective size"
    return None


def _vanishes(before: Pilot, after: Pilot) -> bool:
    return bool(after.zero.any() and not before.zero.any())

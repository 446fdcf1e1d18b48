"""Numbers as they are printed in summaries. None and NaN become a dash."""

import math
from collections.abc import Callable

_ABSENT = "–"


def significant(value: float | None, digits: int = 4) -> str:
    """`value` to so many significant digits, or whole if it has more: "0.01234", "12,346"."""
    return like(value, digits)(value)


def like(reference: float | None, digits: int = 4) -> Callable[[float | None], str]:
    """A format with the decimals that give `reference` so many digits, so that columns line up."""
    size = abs(reference) if reference and math.isfinite(reference) else 1.0
    if not 1e-5 <= size < 1e12:
        return lambda value: _formatted(value, f".{digits - 1}e")
    decimals = max(digits - 1 - math.floor(math.log10(size)), 0)
    return lambda value: _formatted(value, f"z,.{decimals}f")


def scientific(value: float | None) -> str:
    """A residual or a gap: "3.1e-17", or "0"."""
    return "0" if value == 0 else _formatted(value, ".1e")


def probability(value: float | None) -> str:
    """A p-value: "0.032", or "<0.001"."""
    return "<0.001" if value is not None and value < 0.001 else _formatted(value, ".3f")


def _formatted(value: float | None, specification: str) -> str:
    if value is None or math.isnan(value):
        return _ABSENT
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    return format(value, specification)

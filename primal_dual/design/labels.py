"""What a single cell means: a number, yes or no, a missing value, or the same as another label."""

import numbers
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from decimal import Decimal

from primal_dual.errors import InputError
from primal_dual.wording import listed

YES_NO = {
    **dict.fromkeys(["yes", "y", "true", "t"], 1.0),
    **dict.fromkeys(["no", "n", "false", "f"], 0.0),
}

# These stand for a missing value among numbers, or among yes and no. Among other labels they may
# be labels too: NA is North America, and None a level of education.
MISSING_WORDS = frozenset(
    {"", ".", "-", "?", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "missing"}
)

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d{1,4})?|inf(inity)?)", re.ASCII | re.I)


def is_missing_word(label: object) -> bool:
    """Whether `label` is one of the usual spellings of a missing value."""
    return isinstance(label, str) and label.strip().casefold() in MISSING_WORDS


def as_number(label: object) -> Decimal | None:
    """The exact number that `label` is or spells, if any."""
    if isinstance(label, bool):
        return Decimal(label)
    if isinstance(label, str | numbers.Real | Decimal) and _NUMBER.fullmatch(str(label).strip()):
        return Decimal(str(label))
    return None


def as_yes_no(label: object) -> float | None:
    """1 for yes, true or one; 0 for no, false or zero; otherwise None."""
    number = as_number(label)
    if number is not None:
        return float(number) if number in (0, 1) else None
    return YES_NO.get(label.strip().casefold()) if isinstance(label, str) else None


def as_text(label: object) -> str:
    """A label as people write it: 2.0 is "2", and stray spaces are gone."""
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    return unicodedata.normalize("NFC", str(label).strip())


# From the strictest reading to the loosest.
_READINGS: tuple[Callable[[Hashable], Hashable], ...] = (
    as_text,
    lambda label: as_text(label).casefold(),
    as_number,
    as_yes_no,
)


def match_labels(
    wanted: Sequence[Hashable], levels: Sequence[Hashable], column: Hashable
) -> list[int | None]:
    """For each wanted label, the position of the level that it means, or None.

    The same text wins; then the same text in another letter case, the same number (1, 1.0, "01"),
    and the same answer (1, "yes", True). A level that one reading has matched is closed to looser
    ones, and a label that could mean two levels is refused.
    """
    matches: list[int | None] = [None] * len(wanted)
    for reading in _READINGS:
        taken = set(matches)
        if None not in taken:
            break
        free = defaultdict(list)
        for position, level in enumerate(levels):
            if position not in taken and (key := reading(level)) is not None:
                free[key].append(position)
        for place, label in enumerate(wanted):
            if matches[place] is None and (found := free.get(reading(label))):
                if len(found) > 1:
                    rivals = listed([levels[position] for position in found], "or")
                    raise InputError(f"In {column!r}, the label {label!r} could mean {rivals}.")
                matches[place] = found[0]
    return matches

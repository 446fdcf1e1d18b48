"""Options that several commands take, as annotations for their parameters."""

import math
from typing import Annotated, Any, Literal

import typer

from primal_dual.errors import InputError


def option(metavar: str | None, text: str, panel: str | None = None) -> Any:
    """An option named after its parameter, listed in the help under `panel`."""
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


def switch(flag: str, text: str, panel: str | None = None) -> Any:
    """An option that takes no value."""
    return typer.Option(flag, help=text, rich_help_panel=panel)


SOLVING, READING, OUTPUT, PARALLEL = "Solving", "Reading files", "Output", "Parallel work"

DistanceName = Annotated[
    str,
    option(
        "NAME",
        "entropy, empirical_likelihood, quadratic, inverse_logistic or cressie_read:POWER.",
        SOLVING,
    ),
]
SolverName = Annotated[
    str, option("NAME", "auto, clarabel, ecos, newton, or another installed CVXPY solver.", SOLVING)
]

Jobs = Annotated[int, option("N", "Number of worker processes.", PARALLEL)]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on this Dask cluster.", PARALLEL)]

AsJson = Annotated[bool, switch("--json", "Print the result as JSON.", OUTPUT)]
Overwrite = Annotated[bool, switch("--overwrite", "Let an output replace an input file.", OUTPUT)]

Sheet = Annotated[
    str | None, option("NAME", "The workbook's sheet, by name or by number from 1.", READING)
]
Encoding = Annotated[
    str | None, option("NAME", "The text encoding, such as cp1251 or shift_jis.", READING)
]
Delimiter = Annotated[
    str | None, option("CHAR", "What separates fields: a character, tab or space.", READING)
]
DecimalMark = Annotated[
    str | None, option("MARK", "point if 1,234 is over a thousand; comma if 1.234 is.", READING)
]
HeaderRow = Annotated[
    int | None, option("N", "The line or row that holds the column names, from 1.", READING)
]
SkipFooter = Annotated[
    int | None, option("N", "How many rows at the end are totals or notes, not data.", READING)
]
MissingCodes = Annotated[
    list[str] | None, option("VALUE...", "More values that mean missing, such as -99.", READING)
]
Spellings = Annotated[
    Literal["auto", "merge", "keep"],
    option("auto|merge|keep", "Whether labels such as North and north are one level.", READING),
]


def read_bounds(ends: tuple[str, str] | None) -> tuple[float, float] | None:
    """The two values of `--bounds`, where `none` or an infinity leaves that end open."""
    if ends is None:
        return None
    try:
        lower, upper = (
            open_end if end.lower() in ("", "none") else float(end)
            for end, open_end in zip(ends, (-math.inf, math.inf), strict=True)
        )
    except ValueError:
        raise InputError(
            f"--bounds takes two numbers, or none for an open end, not {' '.join(ends)!r}."
        ) from None
    return lower, upper

"""The options of every command that reads a file."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeAlias, get_origin

import typer

from primal_dual.cli.options import READING, flag, option
from primal_dual.errors import InputError

# What a column is for. A covariate is numbers or labels, as its cells suggest.
Role: TypeAlias = Literal["number", "binary", "covariate", "label"]

_DELIMITERS = {"tab": "\t", r"\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_ONLY_FOR = {
    "sheet": ("xlsx",),
    "delimiter": ("text",),
    **dict.fromkeys(["header_row", "first_row", "skip_footer"], ("text", "xlsx")),
}


def _rows(text: str, least: int) -> Any:
    def check(number: int | None) -> int | None:
        if number is not None and not least <= number < 2**31:
            raise typer.BadParameter(f"it must be a number of rows, from {least} up.")
        return number

    return option("N", text, READING, callback=check)


@dataclass(frozen=True)
class Reading:
    """What the user says about a file, for the things that it cannot say itself."""

    sheet: Annotated[
        str | None, option("NAME", "The workbook's sheet, by name or by number from 1.", READING)
    ] = None
    encoding: Annotated[
        str | None, option("NAME", "The code page of text that is not Unicode.", READING)
    ] = None
    delimiter: Annotated[
        str | None, option("CHAR", "What separates fields: a character, tab or space.", READING)
    ] = None
    decimal: Annotated[
        str | None, option("MARK", "point if 1,234 is over a thousand; comma if 1.234 is.", READING)
    ] = None
    header_row: Annotated[int | None, _rows("The line or row that holds the column names.", 1)] = (
        None
    )
    first_row: Annotated[int | None, _rows("The line or row on which the data begin.", 2)] = None
    skip_footer: Annotated[
        int | None, _rows("How many rows at the end are totals or notes.", 0)
    ] = None
    missing_codes: Annotated[
        list[str] | None, option("VALUE...", "More values that mean missing, like -99.", READING)
    ] = None
    not_missing: Annotated[
        list[str] | None, option("LABEL...", "Labels that only look missing, like NA.", READING)
    ] = None
    spellings: Annotated[
        Literal["auto", "merge", "keep"],
        option("auto|merge|keep", "Whether North and north are one label.", READING),
    ] = "auto"
    is_for_targets: bool = False

    def __post_init__(self) -> None:
        try:
            "a".encode(self.encoding or "ascii")
        except (LookupError, ValueError):
            raise InputError(f"--encoding: there is no text encoding {self.encoding!r}.") from None
        if self.decimal is not None and self.decimal_mark is None:
            raise InputError(f"--decimal takes point or comma, not {self.decimal!r}.")
        character = self.delimiter_character
        if character is not None and (len(character) != 1 or character in '"\r\n\0'):
            raise InputError(f"--delimiter takes a character, tab or space, not {character!r}.")

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", ".": ".", "comma": ",", ",": ","}.get(self.decimal or "")

    @property
    def delimiter_character(self) -> str | None:
        return _DELIMITERS.get(self.delimiter or "", self.delimiter)

    def for_targets(self, sheet: str | None) -> "Reading":
        """For the file of targets, which shares only the options that settle a doubt."""
        return Reading(sheet, self.encoding, decimal=self.decimal, is_for_targets=True)

    def advice(self, for_data: str, for_targets: str) -> str:
        """Whichever applies, since advice must not name an option that this file does not take."""
        return for_targets if self.is_for_targets else for_data

    def check_applies_to(self, kind: str, source: str) -> None:
        """Refuse an option that this kind of file has no use for."""
        for name, kinds in _ONLY_FOR.items():
            if getattr(self, name) is not None and kind not in kinds:
                raise InputError(f"{flag(name)} does not apply to {source}, a {kind} file.")


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command an option for each field of `Reading`, and pass them to it as `reading`."""
    signature = inspect.signature(command, eval_str=True)
    own = [each for each in signature.parameters.values() if each.name != "reading"]
    shared = {
        name: each.replace(kind=each.KEYWORD_ONLY)
        for name, each in inspect.signature(Reading).parameters.items()
        if get_origin(each.annotation) is Annotated
    }

    @functools.wraps(command)
    def with_options(**options: Any) -> None:
        command(reading=Reading(**{name: options.pop(name) for name in shared}), **options)

    parameters = [*own, *shared.values()]
    with_options.__annotations__ = {each.name: each.annotation for each in parameters}
    vars(with_options)["__signature__"] = signature.replace(parameters=parameters)
    return with_options

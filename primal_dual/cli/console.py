"""Printing: results on standard output; notes, warnings and progress on standard error."""

import codecs
import io
import json
import re
import sys
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Literal, Protocol

if TYPE_CHECKING:
    from rich.console import Console

_COLOURS = {"note": "cyan", "warning": "yellow", "error": "bold red"}
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_ASCII = dict(zip("−–—─━·×‘’“”", "-----**''\"\"", strict=True)) | {
    "≤": "<=",
    "≥": ">=",
    "±": "+/-",
    "√": "sqrt",
    "∞": "inf",
    "→": "->",
}


class Result(Protocol):
    def summary(self) -> object: ...
    def to_dict(self) -> Mapping[str, object]: ...


def show(result: object, *, err: bool = False) -> None:
    """Print a summary: styled in a terminal, and as plain text anywhere else."""
    stream = sys.stderr if err else sys.stdout
    if stream.isatty():
        from rich.console import Console

        Console(file=stream, markup=False, highlight=False, emoji=False).print(result)
    else:
        print(result, file=stream)


def show_result(result: Result, *, as_json: bool, err: bool = False) -> None:
    """Print a result's summary or its JSON; with `err`, clear of data on standard output."""
    if as_json:
        show_json(result.to_dict(), err=err)
    else:
        show(result.summary(), err=err)


def show_json(document: Mapping[str, object], *, err: bool = False) -> None:
    """Print strict JSON. It is pure ASCII, so that no console's encoding can spoil it."""
    print(json.dumps(document, indent=2, allow_nan=False), file=sys.stderr if err else sys.stdout)


def tell(kind: Literal["note", "warning", "error"], message: str) -> None:
    """Print a message on standard error, with any control character in it spelt out."""
    message = _CONTROL.sub(lambda found: repr(found[0])[1:-1], message)
    if sys.stderr.isatty():
        from rich.text import Text

        line = Text.assemble((f"{kind}: ", _COLOURS[kind]), message)
        _terminal().print(line, soft_wrap=True)
    else:
        print(f"{kind}: {message}", file=sys.stderr)


@contextmanager
def working(description: str, *, enabled: bool = True) -> Iterator[None]:
    """Show a spinner and the time taken, on standard error if that is a terminal."""
    if not (enabled and sys.stderr.isatty()):
        yield
        return

    from rich import progress

    with progress.Progress(
        progress.SpinnerColumn("line"),
        progress.TextColumn("{task.description}", markup=False),
        progress.TimeElapsedColumn(),
        console=_terminal(),
        transient=True,
        redirect_stdout=False,
    ) as spinner:
        spinner.add_task(description)
        yield


def tolerate_any_encoding() -> None:
    """Make both streams spell out what their encoding lacks (τ̂ becomes tau), and not fail."""
    codecs.register_error("spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell_out")


@cache
def _terminal() -> "Console":
    """One console for standard error, so that a message prints above the spinner."""
    from rich.console import Console

    return Console(stderr=True)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    parts = unicodedata.normalize("NFKD", error.object[error.start : error.end])
    return "".join(_in_ascii(part) for part in parts if not unicodedata.combining(part)), error.end


def _in_ascii(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        return name.split()[-1].lower()
    return _ASCII.get(character) or character.encode("ascii", "backslashreplace").decode()

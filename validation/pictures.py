"""Redraws the worked examples' pictures and printed output: `python -m validation.pictures`.

Both come from running each page's own code, so they cannot drift from it.
"""

import argparse
import io
import re
import tempfile
from contextlib import chdir, redirect_stdout

from validation.pages import DOCS

PAGES = ("example-401k.md", "example-card.md", "margins.md")

_EXAMPLE = re.compile(r"```python\n(?P<code>.*?)```\n(?P<output>\n```text\n.*?```\n)?", re.DOTALL)
_ROUNDING_NOISE = re.compile(r"(?<=\s)(\d\.\de-\d\d|0)(?=\s)")


def rerun(page: str) -> str:
    """The page with fresh output under each example. Figures are saved in the current folder."""
    namespace: dict[str, object] = {}

    def with_output(example: re.Match[str]) -> str:
        with redirect_stdout(io.StringIO()) as printed:
            exec(example["code"], namespace)
        output = printed.getvalue()
        return f"```python\n{example['code']}```\n" + (output and f"\n```text\n{output}```\n")

    return _EXAMPLE.sub(with_output, page)


def stale_pages() -> list[str]:
    """The pages whose output is not what their code prints, the certificates' last bits apart."""
    pages = {name: (DOCS / name).read_text(encoding="utf-8") for name in PAGES}
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        return [name for name, page in pages.items() if _words(page) != _words(rerun(page))]


def _words(page: str) -> list[str]:
    return _ROUNDING_NOISE.sub("", page).split()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="write nothing; fail if out of date")
    if parser.parse_args().quick:
        if stale := stale_pages():
            parser.exit(1, f"Out of date: {', '.join(stale)}. Run this again without --quick.\n")
        return
    with chdir(DOCS / "images"):
        for page in (DOCS / name for name in PAGES):
            page.write_text(rerun(page.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main()

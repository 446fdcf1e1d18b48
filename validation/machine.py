"""What a figure was measured with."""

import os
import platform
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path


def describe(packages: Iterable[str]) -> str:
    """The processor, Python and the packages' versions, as part of a sentence."""
    software = ", ".join(f"{name} {version(name)}" for name in packages)
    processor = system_fact("/proc/cpuinfo", "model name") or platform.machine()
    return (
        f"{os.cpu_count()} cores ({processor}) under {platform.system()}, "
        f"with Python {platform.python_version()}, {software}"
    )


def system_fact(file: str, name: str) -> str | None:
    """A value from one of Linux's `name: value` files, or None where there is none."""
    lines = Path(file).read_text().splitlines() if Path(file).exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith(name)), None)

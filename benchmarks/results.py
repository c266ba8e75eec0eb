"""Where results go, and the machine that they are from."""

import platform
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

from gpuflow.model.parallel import usable_cores

FOLDER = Path(__file__).parent / "results"


def machine(*packages: str) -> str:
    cpu_info = Path("/proc/cpuinfo")
    lines = cpu_info.read_text().splitlines() if cpu_info.exists() else []
    model = next(
        (line.partition(":")[2].strip() for line in lines if "model name" in line), platform.processor()
    )
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    return f"{model}, {usable_cores()} cores; Python {platform.python_version()}, {versions}."


def write_table(name: str, introduction: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = ["| " + " | ".join(row) + " |" for row in (header, ["--:"] * len(header), *rows)]
    text = "\n".join([introduction, "", *lines, ""])
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / name).write_text(text, "utf-8")
    print(text)

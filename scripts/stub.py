"""Writes gpuflow/__init__.pyi, from which editors learn the declared keywords: `make stub`."""

import inspect
import subprocess
import sys
from pathlib import Path

import gpuflow

STUB = Path(gpuflow.__file__).with_suffix(".pyi")
HEAD = """# `make stub` writes this from the declarations of the options. Do not edit it.
import os
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any

from gpuflow.datasets.partitioned.dataset import Scan
from gpuflow.model.table import ResultTable
"""


def definition(name: str) -> str:
    function = getattr(gpuflow, name)
    signature = str(inspect.signature(function))
    for module in ("collections.abc", "datetime", "typing", *sorted(sys.modules, key=len, reverse=True)):
        if module != "os":
            signature = signature.replace(f" {module}.", " ").replace(f"[{module}.", "[")
    summary = inspect.getdoc(function).splitlines()[0]
    return f'def {name}{signature}:\n    """{summary}"""\n'


def stub_text() -> str:
    values = {name: getattr(gpuflow, name) for name in gpuflow.__all__}
    expanded = [name for name, value in values.items() if "__signature__" in vars(value)]
    imports = [
        f"from {value.__module__} import {name} as {name}\n"
        for name, value in values.items()
        if name not in expanded
    ]
    text = "".join([HEAD, *imports, "\n__version__: str\n", *map(definition, expanded)])
    for command in (["check", "--select", "I", "--fix", "--quiet"], ["format"]):
        ruff = [sys.executable, "-m", "ruff", *command, "--stdin-filename", str(STUB)]
        text = subprocess.run(ruff, input=text, capture_output=True, text=True, check=True).stdout
    return text


if __name__ == "__main__":
    STUB.write_text(stub_text(), "utf-8")

"""Finds the messages in the source that name a flag or a command."""

import ast
import re
from pathlib import Path

import gpuflow
from gpuflow.cli.main import COMMANDS

PACKAGE = Path(gpuflow.__file__).parent
TYPED = re.compile(
    rf"""(?<![^\s(`])--[a-z]|(?<![^\s(])-o\b|pip install|\bgpuflow (?:{"|".join(COMMANDS)})\b(?! of)"""
)
"""What a user would have to type."""
_ONLY_IN_A_TERMINAL = (
    r"cli/.*|commands/.*|.*command\.py|.*/benchmark\.py|features/traffic/outputs\.py|datasets/live/replay\.py"
    r"|errors\.py|viewer/wording\.py"
)


def modules():
    for path in sorted(PACKAGE.rglob("*.py")):
        name = path.relative_to(PACKAGE).as_posix()
        if not re.fullmatch(_ONLY_IN_A_TERMINAL, name):
            yield name, ast.parse(path.read_bytes())


def text_of(node):
    """Returns a string or an f-string, with a word for each value that is filled in."""
    if isinstance(node, ast.JoinedStr):
        return "".join(map(text_of, node.values))
    return node.value if isinstance(node, ast.Constant) else "VALUE"


def strings_in(node):
    """Yields the nodes of all strings but docstrings, regular expressions and lines of the log."""
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    if isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Constant) and isinstance(node.value, str)):
        yield node
    is_unseen = isinstance(node, ast.Call) and re.match(r"re\.|logging\.|log\.", ast.unparse(node.func))
    if not is_docstring and not is_unseen:
        for child in ast.iter_child_nodes(node):
            if not (isinstance(node, ast.JoinedStr) and isinstance(child, ast.Constant)):
                yield from strings_in(child)


def flagged_messages():
    """Yields the place and the text of each. A flag by itself is put into a message, as its reader does."""
    for name, tree in modules():
        for node in strings_in(tree):
            text = text_of(node)
            if re.fullmatch(r"--[a-z]+(-[a-z]+)*", text):
                text = f"{text} must be another value."
            if len(text.split()) > 2 and TYPED.search(text):
                yield f"{name}:{node.lineno}", text

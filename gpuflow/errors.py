"""The errors that users are meant to see, and how their messages name options."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

QUOTED = r"""(?<![^\s(])'(?:[^'\\]|\\.)*'|(?<![^\s(])"(?:[^"\\]|\\.)*\""""
"""Users' own text in a message."""
INSTALL_ADVICE = r'run pip install "[^"]*" in a clone of gpuflow'
"""What `install_advice` returns."""
# Users' own text and whole commands are matched first, so that they stay as they are.
_MENTION = rf"""(?x)
    {QUOTED}  |
    (?<=:\ )gpuflow\ .*  |  gpuflow\ [a-z]+(?:\ (?:and\ )?--[a-z-]+)+  |
    (?<![^\s(]) --(?P<name>[a-z]+(?:-[a-z]+)*) (?=$|[\s,;:)]|\.(?:\s|$))
    (?:\ (?P<value>(?!--)(?:[^\s(]*[0-9:=A-Z/][^\s)]*?|auto|off|none|cpu|cuda|raw|topology|plan))
       (?=$|[\s)]|[,;.](?:\s|$)))?
"""


def rename_options(message: str, spell: Callable[[str, str | None], str | None]) -> str:
    """Replaces each flag in a message, and its value, with `spell(name, value)` unless that is None."""

    def replacement(match: re.Match[str]) -> str:
        return (match["name"] and spell(match["name"].replace("-", "_"), match["value"])) or match[0]

    return re.sub(_MENTION, replacement, message)


def flag_value(text: str) -> str:
    """Writes a flag's value so that it can be pasted into a shell."""
    return f'"{text}"' if " " in text else text


def options_named(message: str) -> set[str]:
    return {match["name"].replace("-", "_") for match in re.finditer(_MENTION, message) if match["name"]}


def as_keyword(name: str, value: str | None) -> str:
    if value is not None and not value.replace(".", "", 1).isdecimal():
        value = f'"{value}"'
    return f"`{name}`" if value is None else f"`{name}={value}`"


class GpuflowError(ValueError):
    """A problem that the user can put right. Its message names the cause and the fix.

    Write the message with flags. Python then sees keywords, and the window shows its controls' names.
    """

    @property
    def message(self) -> str:
        """The text with its flags. Use this, not `str`, to build another message from it."""
        return super().__str__()

    def __str__(self) -> str:
        return rename_options(self.message, as_keyword)


class NoDisplay(GpuflowError):
    def __init__(self, cause: str) -> None:
        super().__init__(
            f"No window can be opened ({cause}). For a picture, use: gpuflow render FILES -o map.png"
        )


def install_advice(extra: str) -> str:
    """gpuflow is on no package index, so the command takes a folder."""
    return f'run pip install ".[{extra}]" in a clone of gpuflow'


@contextmanager
def needs_extra(extra: str, feature: str) -> Iterator[None]:
    """Goes round the imports of what an extra installs."""
    try:
        yield
    except ImportError as error:
        cause = "" if isinstance(error, ModuleNotFoundError) else f" ({' '.join(str(error).split())[:120]})"
        raise GpuflowError(f'{feature} needs the extra "{extra}"{cause}: {install_advice(extra)}.') from None

"""Messages as the window words them. They are written with flags, and the window has controls instead.

A flag becomes the label of its control. Advice that needs a flag with no control, or a command, is left out.
"""

import re
from collections.abc import Mapping

from gpuflow.errors import INSTALL_ADVICE, QUOTED, rename_options
from gpuflow.options.declaration import Option

CONNECT, VIDEO_SECONDS = "Connect", "Seconds of video"
TIME_FORMAT, PLANAR = "Time format", "Planar"
DATE_ORDERS = {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}
_OTHER_CONTROLS = {"online": CONNECT, "duration": VIDEO_SECONDS}
"""The controls for flags that are no options."""

# While a message is reworded, private-use letters stand for users' text and enclose what has no control.
_HIDDEN = re.compile("\ue000(\\d+)\ue001")
_ABSENT = "\ue002[^\ue003]*\ue003"
_COMMAND = re.compile(
    r"`gpuflow [^`]*`|(?<=: )gpuflow [a-z]+ (?:[A-Z]{2}|--).*|gpuflow (?:track|replay|convert|render"
    r"|view|info|doctor|summarize|count|trips|visits|match|traffic)\b(?: (?:and )?--[a-z-]+)*"
)
_DATE_ORDER = re.compile(r"--time (?:\S*:(dmy|mdy|ymd)\b|\"[^\"]*:(dmy|mdy|ymd)\")")
_ITEM = rf"(?:an? )?(?:[a-z]+er )?{_ABSENT}"
_ONE_OF_SEVERAL = re.compile(rf"(?:,? or|,| and) {_ITEM}(?=[,.]| or | and |$)|(?<= ){_ITEM} or ")
_ASIDE = re.compile(rf"; [^;().]*{_ABSENT}(?=\)|$)| \([^;()]*{_ABSENT}[^()]*\)")
_SENTENCE_START = re.compile(r"(?<=[.?]) (?=[A-Z“\ue002])")


def in_window(message: str, options: Mapping[str, Option]) -> str:
    hidden: list[str] = []

    def hide(match: re.Match[str]) -> str:
        hidden.append(match[0])
        return f"\ue000{len(hidden) - 1}\ue001"

    def spell(name: str, value: str | None) -> str:
        control = options[name].control if name in options else _OTHER_CONTROLS.get(name, "")
        if name == "planar":
            control, value = options["crs"].control, PLANAR
        label = f"“{control or name.replace('_', ' ')}{f': {value}' if value else ''}”"
        return label if control else f"\ue002{label}\ue003"

    text = re.sub(INSTALL_ADVICE, "the README tells how to install it", message)
    text = _DATE_ORDER.sub(lambda match: f"“{TIME_FORMAT}: {DATE_ORDERS[match[1] or match[2]]}”", text)
    text = re.sub(f"{QUOTED}|[\ue000-\ue003]", hide, text)
    text = rename_options(_COMMAND.sub("\ue002another command\ue003", text), spell)
    cause, *advice = _SENTENCE_START.split(_ASIDE.sub("", text))
    # A cause can name such a flag only if it was given, by a saved view or at the start.
    sentences = [re.sub("[\ue002\ue003]", "", cause), *map(_possible_advice, advice)]
    return _HIDDEN.sub(lambda match: hidden[int(match[1])], " ".join(filter(None, sentences)))


def _possible_advice(sentence: str) -> str:
    """Returns the alternatives of a sentence that can be followed in the window."""
    if not re.search(_ABSENT, sentence):
        return sentence
    alternatives = _ONE_OF_SEVERAL.sub("", sentence).removesuffix(".").split(", or ")
    kept = ", or ".join(each for each in alternatives if not re.search(_ABSENT, each))
    # What is left must have a verb of its own.
    return f"{kept[0].upper()}{kept[1:]}." if re.match(r"(?!an? |the |else )[A-Za-z]", kept) else ""

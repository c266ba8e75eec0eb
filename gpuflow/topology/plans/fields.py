"""The fields of features as text."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.io.vector.features import Features

Texts = NDArray[Any]
LEVEL_FIELDS = ("level", "floor", "storey", "level_id")


def text_of(value: object) -> str:
    if value is None or value != value:
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def field_called(features: Features, *names: str) -> str | None:
    """The first that there is, in any case."""
    folded = {name.casefold(): name for name in features.fields}
    found = (name if name in features.fields else folded.get(name.casefold()) for name in names)
    return next(filter(None, found), None)


def texts_of(features: Features, name: str) -> Texts:
    """Empty where there is none. A field with a text for each language gives English, or else another."""
    languages = sorted(
        (field for field in features.fields if field.startswith(f"{name}.")),
        key=lambda field: not field.startswith(f"{name}.en"),
    )
    texts = np.full(len(features), "", object)
    for field in [name] if name in features.fields else languages:
        texts = or_else(texts, [text_of(value) for value in features.fields[field].tolist()])
    return texts


def or_else(texts: Texts, others: Texts | Sequence[str]) -> Texts:
    return np.where(texts == "", np.array(others, object), texts)

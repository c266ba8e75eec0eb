"""The fields and levels of a file of regions, for the window's pickers."""

from pathlib import Path

from gpuflow.io.plans.imdf import read_imdf
from gpuflow.io.plans.vector import as_features, field_texts, fill_blanks, levels_of


def field_names(regions: str) -> dict[str, str]:
    venue = read_imdf(Path(regions))
    return {name: name for name in (venue["unit"] if venue else as_features(regions)).fields}


def level_names(regions: str) -> dict[str, str]:
    """Returns what `level` takes, each with its text."""
    if (venue := read_imdf(Path(regions))) is None:
        levels = {name for names in levels_of(as_features(regions)) for name in names}
        return {each: each for each in sorted(levels)}
    ids, short_names, names = (field_texts(venue["level"], field) for field in ("id", "short_name", "name"))
    labelled = sorted(zip(fill_blanks(short_names, names), ids, strict=True))
    return {each: f"{label} ({each[:8]})" for label, each in labelled}

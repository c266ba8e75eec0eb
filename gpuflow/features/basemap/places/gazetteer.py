"""The search for a town by any of its names, whatever their case and accents."""

import json
import re
import unicodedata
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from gpuflow.features.basemap.land.packaged import Arrays, CachedArrays, arrays_of_module, print_arrays
from gpuflow.features.basemap.land.towns import Town, all_towns, geonames_file, read_geonames
from gpuflow.model.arrays import offsets_of

MAX_MATCHES, MAX_CANDIDATES = 8, 2000
MAIN_NAME_WEIGHT, NEARBY_WEIGHT = 10, 1000
"""Factors on a town's population, if it is found by its main name, and if it is among the tracks."""
_PLAIN_LETTERS = {"ł": "l", "ø": "o", "đ": "d", "ð": "d", "\u0131": "i", "ħ": "h", "æ": "ae", "œ": "oe"}
_ACCENTS = re.compile("[\u0300-\u036f'`\u2018\u2019\u02bb\u02bc\u02bf]")
_PUNCTUATION = re.compile(r"[-\u2010-\u2015.,/()\t ]+")
_COUNTRY_ALIASES = {"GB": ("UK", "England", "Scotland", "Wales"), "NL": ("Netherlands",), "TR": ("Türkiye",)}


class Match(NamedTuple):
    town: Town
    label: str
    """Its name and country, such as `Springfield, Illinois, United States`."""


def folded(text: str) -> str:
    """Returns text without case, accents and punctuation. Line breaks stay."""
    text = _ACCENTS.sub("", unicodedata.normalize("NFKD", text.casefold()))
    for letter, plain in _PLAIN_LETTERS.items():
        text = text.replace(letter, plain)
    return _PUNCTUATION.sub(" ", text).replace(" \n", "\n").replace("\n ", "\n").strip(" ")


class Gazetteer:
    def __init__(self) -> None:
        arrays = CachedArrays("names", geonames_file(), partial(arrays_of_module, __name__))
        self._text, self._offsets, self._towns = arrays["text"].tobytes(), arrays["offsets"], all_towns()
        self._countries, self._states = (
            json.loads(geonames_file(f"{name}.json").read_bytes()) for name in ("countries", "us_states")
        )

    def search(self, text: str, is_nearby: Callable[[Town], bool] = lambda _: False) -> list[Match]:
        """Returns the towns that `NAME` or `NAME, COUNTRY` may mean, the likeliest first.

        If no town has that name, they are those whose names start so.
        """
        name, *regions = (folded(" ".join(part.split())) for part in text.split(","))
        for ending in ("\n", "") if name else ():
            weights = {
                number: weight * (NEARBY_WEIGHT if is_nearby(self._towns[number]) else 1)
                for number, weight in self._named(name + ending).items()
                if not any(regions) or set(filter(None, regions)) <= self._regions(self._towns[number])
            }
            if weights:
                best = sorted(weights, key=lambda number: -weights[number])[:MAX_MATCHES]
                return [Match(town, self._label(town)) for town in map(self._towns.__getitem__, best)]
        return []

    def _named(self, start: str) -> dict[int, float]:
        """Returns the weight of each town with a name that has this start, by its number."""
        weights: dict[int, float] = {}
        wanted, at = b"\n" + start.encode(errors="replace"), -1
        while len(weights) < MAX_CANDIDATES and (at := self._text.find(wanted, at + 1)) >= 0:
            number = int(np.searchsorted(self._offsets, at, "right")) - 1
            factor = MAIN_NAME_WEIGHT if at == self._offsets[number] else 1
            weights.setdefault(number, factor * (1.0 + self._towns.population[number]))
        return weights

    def _regions(self, town: Town) -> set[str]:
        """Returns all that its country or state may be called."""
        code, _, state = town.country.partition(" ")
        country = self._countries.get(code, {})
        names = [code, state, country.get("iso3", ""), *self._label(town).split(", ")[1:]]
        return {folded(name) for name in (*names, *_COUNTRY_ALIASES.get(code, ()))}

    def _label(self, town: Town) -> str:
        code, _, state = town.country.partition(" ")
        regions = self._states.get(state, {}).get("name"), self._countries.get(code, {}).get("name", code)
        return ", ".join(filter(None, (town.name, *regions)))


gazetteer = cache(Gazetteer)


def _derived() -> Arrays:
    """Returns all names, each after a line break. A town's main name comes first."""

    def keep(town: dict[str, Any]) -> bytes:
        names = folded("\n".join([town["name"], *town["alternatenames"]])).split("\n")
        return "".join(f"\n{name}" for name in dict.fromkeys(names) if name).encode()

    texts = read_geonames(keep)
    text = np.frombuffer(b"".join([*texts, b"\n"]), np.uint8)
    return {"text": text, "offsets": offsets_of(list(map(len, texts)))}


if __name__ == "__main__":
    print_arrays(_derived())

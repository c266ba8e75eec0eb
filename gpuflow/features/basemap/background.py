"""The description of a background, as a Scene and a saved view hold it, and {z}/{x}/{y} tile templates."""

import math
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import PurePath
from typing import Any, Self
from urllib.parse import urlsplit

from gpuflow.errors import GpuflowError
from gpuflow.model.frame import Frame

PICTURE, OUTLINES, MBTILES, PMTILES, XYZ = KINDS = ("picture", "outlines", "mbtiles", "pmtiles", "xyz")
DEFAULT_OPACITY = 0.35
_URL = re.compile(r"[a-z][a-z0-9+.-]+://", re.IGNORECASE)
PROVIDERS = {"osm": "https://tile.openstreetmap.org/{z}/{x}/{y}.png"}
"""The tile templates that can be asked for by name."""
_FIELD = re.compile(r"\{([^{}]*)\}")


@dataclass(frozen=True)
class Background:
    """A picture, outlines or a tile set under the tracks, and how it is placed and coloured."""

    kind: str
    source: str = field(repr=False)
    """A path or a URL template. A URL may hold a key, so show `name` instead."""
    extent: tuple[float, ...] | None = None
    """The edges of an upright picture: X0, Y0, X1, Y1."""
    homography: tuple[float, ...] | None = None
    """Three rows that take (column, row, 1) of a picture to (x, y, 1). Pixel centres are whole numbers."""
    crs: str | None = None
    """The coordinate system of `extent` or `homography`, if it is not that of the tracks."""
    opacity: float = DEFAULT_OPACITY
    own_colours: bool = False
    """Whether colours are kept. Otherwise they are muted, and white paper is dark in the dark theme."""
    visible: bool = True
    attribution: str = ""
    """The credit to show in place of the one that a tile set states."""

    def __post_init__(self) -> None:
        if self.kind not in KINDS or not isinstance(self.source, str):
            raise GpuflowError(f"A background needs a source and one of these kinds: {', '.join(KINDS)}.")
        if not (isinstance(self.opacity, int | float) and 0 <= self.opacity <= 1):
            raise GpuflowError(f"A background's opacity must be from 0 to 1, not {self.opacity!r}.")
        if not isinstance(self.attribution, str) or not isinstance(self.crs, str | None):
            raise GpuflowError("A background's attribution and crs must be text.")
        for name, count in (("extent", 4), ("homography", 9)):
            if (numbers := getattr(self, name)) is not None:
                object.__setattr__(self, name, _finite(numbers, count, name))
        if is_url(self.source) and self.kind != XYZ:
            raise GpuflowError(f"{self.name}: only {{z}}/{{x}}/{{y}} tiles are fetched. Download this file.")

    @property
    def name(self) -> str:
        """A name that is safe to show and to log."""
        if is_url(self.source):
            return host_of(self.source)
        return PurePath(self.source.partition("{")[0] if self.kind == XYZ else self.source).name or "tiles"

    @property
    def needs_network(self) -> bool:
        return is_url(self.source)

    @property
    def implies_y_down(self) -> bool:
        """Whether this is a picture that nothing places, so that the tracks are in its pixels."""
        return self.kind == PICTURE and self.extent is None and self.homography is None

    def misfit(self, frame: Frame) -> str | None:
        """Returns the reason why it cannot lie under tracks in `frame`, or None if it can."""
        if frame.crs is None and self.kind in (MBTILES, PMTILES, XYZ):
            return "Map tiles need tracks on the Earth, and these are planar. Give their --crs."
        if frame.crs is not None and self.implies_y_down:
            return "Nothing says where on the Earth this picture lies. Give its bounds, or a world file."
        return None

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> Self:
        try:
            return cls(**values)
        except TypeError:
            raise GpuflowError("A background has unknown or missing entries. Save the view again.") from None


def is_url(source: str) -> bool:
    return _URL.match(source) is not None


def host_of(url: str) -> str:
    try:
        return (urlsplit(url).hostname or "tile server").removeprefix("{s}.")
    except ValueError:
        return "tile server"


def _finite(values: Any, count: int, name: str) -> tuple[float, ...]:
    try:
        numbers = tuple(map(float, values))
    except (TypeError, ValueError, OverflowError):
        numbers = ()
    if len(numbers) != count or not all(map(math.isfinite, numbers)):
        raise GpuflowError(f"A background's {name} must be {count} numbers.")
    return numbers


def check_template(template: str) -> None:
    """Raises if a tile template is unusable. No message quotes it, as it may hold a key."""
    fields = set(_FIELD.findall(template))
    if not ({"z", "x"} <= fields and {"y", "-y"} & fields):
        raise GpuflowError("A tile address needs {z}, {x} and {y} in it. Other files must be downloaded.")
    if unknown := fields - {"z", "x", "y", "-y", "s", "r"}:
        field = "{" + min(unknown) + "}" if len(min(unknown)) < 16 else "field in braces"
        raise GpuflowError(f"The tile address has an unknown {field}. Put its value in its place.")
    if not is_url(template):
        return
    try:
        parts = urlsplit(fill_template(template, 0, 0, 0))
        is_http = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_http = False
    if not is_http:
        raise GpuflowError("A tile address is http://HOST/..., https://HOST/... or a path on this computer.")
    if parts.username is not None:
        raise GpuflowError("A user name in a tile address is not supported. Use the provider's key instead.")


def fill_template(template: str, zoom: int, column: int, row: int) -> str:
    """Returns a tile's address. {-y} counts rows from the south, {s} is the first mirror, {r} is empty."""
    values = {"z": zoom, "x": column, "y": row, "-y": (1 << zoom) - 1 - row, "s": "a", "r": ""}
    return _FIELD.sub(lambda match: str(values[match[1]]), template)


def attribution_for(template: str) -> str:
    host = host_of(template)
    if host.endswith(".openstreetmap.org"):
        return "© OpenStreetMap contributors, openstreetmap.org/copyright"
    return f"Tiles from {host}"

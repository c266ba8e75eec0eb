"""Templates such as https://tiles.example.org/{z}/{x}/{y}.png, which say where each tile is."""

import re
from urllib.parse import urlsplit

from gpuflow.backgrounds.spec import host_of, is_url
from gpuflow.errors import GpuflowError

PROVIDERS = {"osm": "https://tile.openstreetmap.org/{z}/{x}/{y}.png"}
"""Those that can be asked for by name."""
_FIELD = re.compile(r"\{([^{}]*)\}")


def check_template(template: str) -> None:
    """No message quotes the template, which may hold a key."""
    fields = set(_FIELD.findall(template))
    if not ({"z", "x"} <= fields and {"y", "-y"} & fields):
        raise GpuflowError("A tile address needs {z}, {x} and {y} in it. Other files must be downloaded.")
    if unknown := fields - {"z", "x", "y", "-y", "s", "r"}:
        field = "{" + min(unknown) + "}" if len(min(unknown)) < 16 else "field in braces"
        raise GpuflowError(f"The tile address has an unknown {field}. Put its value in its place.")
    if not is_url(template):
        return
    try:
        parts = urlsplit(filled(template, 0, 0, 0))
        is_http = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_http = False
    if not is_http:
        raise GpuflowError("A tile address is http://HOST/..., https://HOST/... or a path on this computer.")
    if parts.username is not None:
        raise GpuflowError("A user name in a tile address is not supported. Use the provider's key instead.")


def filled(template: str, zoom: int, column: int, row: int) -> str:
    """{-y} counts rows from the south. Of the mirrors {s}, the first is used, and {r} is left empty."""
    values = {"z": zoom, "x": column, "y": row, "-y": (1 << zoom) - 1 - row, "s": "a", "r": ""}
    return _FIELD.sub(lambda match: str(values[match[1]]), template)


def credit_for(template: str) -> str:
    if not is_url(template):
        return ""
    host = host_of(template)
    if host.endswith(".openstreetmap.org"):
        return "© OpenStreetMap contributors, openstreetmap.org/copyright"
    return f"Tiles from {host}"

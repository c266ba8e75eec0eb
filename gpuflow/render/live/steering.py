"""The messages by which an operator's window steers a wall. They can change the view, and nothing else."""

import json
import re
from dataclasses import replace

from gpuflow.errors import GpuflowError
from gpuflow.render.layer import Settings
from gpuflow.render.live.scenes import FRAMING, lenient_scene
from gpuflow.render.requests.scene_builder import settings_of
from gpuflow.render.scene import Scene

FORMAT, VERSION = "gpuflow steering", 1
MAX_BYTES = 1 << 20
MAX_ITEMS = 32
"""In each list."""
ALLOWED: dict[str, type | tuple[type, ...]] = {
    **dict.fromkeys(("weight", "palette", "theme", "colour"), str),
    **dict.fromkeys(("zone", "period", "hours", "weekdays", "versus", "at", "trail"), str),
    **dict.fromkeys(("layer", "where", "select", "lenses"), list),
    **dict.fromkeys(("arrows", "directed"), bool),
    **dict.fromkeys(("width", "fill"), (int, float)),
    "framing": dict,
}
"""Settings, and their types. None of them names a file or an address."""
_ZONE = re.compile(r"[\w+:-]{1,40}(/[\w+-]{1,40}){0,2}", re.ASCII)
"""A zone's name is looked up among files, so it may not lead anywhere else."""
_STEERED = (*FRAMING, "question", "now", "trail", "fill", "directed")


def steering_message(scene: Scene) -> bytes:
    view = {name: value for name, value in settings_of(replace(scene, methods=())).items() if name in ALLOWED}
    message = json.dumps({"format": FORMAT, "version": VERSION, "view": view}).encode()
    _view_in(message)
    return message


def steered(scene: Scene, message: bytes, size: tuple[int, int]) -> Scene:
    """The message holds a whole view, so what it leaves out takes its default."""
    try:
        settings = _view_in(message) | {"y_down": scene.tracks.frame.mirrored, "backend": scene.backend}
        wanted = lenient_scene(scene.tracks, settings, size)
    except GpuflowError:
        raise
    except Exception as error:  # whatever is sent, a wall goes on
        raise GpuflowError(f"The message is damaged ({type(error).__name__}).") from None
    style = replace(wanted.style, bare=scene.style.bare)
    return replace(scene, style=style, **{name: getattr(wanted, name) for name in _STEERED})


def _view_in(message: bytes) -> Settings:
    if len(message) > MAX_BYTES:
        raise GpuflowError(f"A steering message is limited to {MAX_BYTES >> 20} MB. Select fewer tracks.")
    document = json.loads(message)
    if document["format"] != FORMAT or document["version"] != VERSION:
        raise GpuflowError(
            f"This is not version {VERSION} of gpuflow's steering. Use one gpuflow on all machines."
        )
    view: Settings = document["view"]
    for name, value in view.items():
        if name not in ALLOWED:
            raise GpuflowError(f"Steering cannot set {name[:40]!r}.")
        if not isinstance(value, ALLOWED[name]) or (isinstance(value, list) and len(value) > MAX_ITEMS):
            raise GpuflowError(f"Steering has a value of the wrong kind or length for {name!r}.")
    if not _ZONE.fullmatch(view.get("zone", "UTC")) or "framing" not in view:
        raise GpuflowError("Steering needs a framing, and a zone such as Europe/Lisbon.")
    return view

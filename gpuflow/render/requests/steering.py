"""The messages by which an operator's window steers a wall. They set only options that are `steered`."""

import json
import re
from dataclasses import replace

from gpuflow.errors import GpuflowError
from gpuflow.options.declaration import OptionSet, declared
from gpuflow.render.feature import FeatureSet
from gpuflow.render.options import FilterOptions, ViewOptions
from gpuflow.render.requests.scene_builder import build_scene, saved_options, with_old_filters
from gpuflow.render.scene import Scene

FORMAT, VERSION = "gpuflow steering", 2
MAX_BYTES = 1 << 20
MAX_LIST_ITEMS = 32
_ZONE = re.compile(r"[\w+:-]{1,40}(/[\w+-]{1,40}){0,2}", re.ASCII)
"""A zone's name is looked up among files, so it may not lead anywhere else."""


def allowed_types(features: FeatureSet) -> dict[str, type | tuple[type, ...]]:
    """Returns the allow-list: the options that a message may set, with their types in JSON."""
    return {
        name: list if each.repeated else (int, float) if each.scalar_type is float else each.scalar_type
        for name, each in features.declarations.items()
        if each.steered
    }


def steering_message(features: FeatureSet, scene: Scene) -> bytes:
    allowed = allowed_types(features)
    view = {name: value for name, value in saved_options(scene).given.items() if name in allowed}
    message = json.dumps({"format": FORMAT, "version": VERSION, "view": view}).encode()
    _parse(features, message)
    return message


def steered(features: FeatureSet, scene: Scene, message: bytes, size: tuple[int, int]) -> Scene:
    """Returns `scene` with the message's view. An allowed option that it leaves out takes its default."""
    movable = [each for each in features if any(one.steered for one in declared(*each.options).values())]
    own = saved_options(scene).updated(**dict.fromkeys(allowed_types(features)), backend=scene.backend)
    try:
        options = own.updated(**_parse(features, message).given)
        wanted = build_scene(movable, scene.dataset, options, size, lenient=True)
    except GpuflowError:
        raise
    except Exception as error:  # Whatever is sent, a wall goes on.
        raise GpuflowError(f"The message is damaged ({type(error).__name__}).") from None
    shown = {type(layer): layer.visible for layer in scene.layers}
    layers = (replace(layer, visible=shown.get(type(layer), True)) for layer in wanted.layers)
    return replace(wanted, layers=scene.layers).with_layers(*layers)


def _parse(features: FeatureSet, message: bytes) -> OptionSet:
    if len(message) > MAX_BYTES:
        raise GpuflowError(f"A steering message is limited to {MAX_BYTES >> 20} MB. Select fewer tracks.")
    document, allowed = json.loads(message), allowed_types(features)
    if document["format"] != FORMAT or document["version"] not in (1, VERSION):
        raise GpuflowError(
            f"This is not version {VERSION} of gpuflow's steering. Use one gpuflow on all machines."
        )
    for name, value in document["view"].items():
        if name not in allowed:
            raise GpuflowError(f"Steering cannot set {name[:40]!r}.")
        if not isinstance(value, allowed[name]) or (isinstance(value, list) and len(value) > MAX_LIST_ITEMS):
            raise GpuflowError(f"Steering has a value of the wrong kind or length for {name!r}.")
    options = OptionSet(document["view"])
    options = with_old_filters(options) if document["version"] == 1 else options
    zone = options[FilterOptions].zone
    if not _ZONE.fullmatch("UTC" if zone is None else zone) or options[ViewOptions].framing is None:
        raise GpuflowError("Steering needs a framing, and a zone such as Europe/Lisbon.")
    return options

"""Saved views: a small JSON file that names the input and holds a Scene's options."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpuflow.datasets.live.mqtt.address import MqttAddress, is_mqtt_address
from gpuflow.errors import GpuflowError
from gpuflow.io.atomic import atomic_write
from gpuflow.io.options import ReadOptions
from gpuflow.io.units import parse_duration
from gpuflow.model.limits import NO_LIMITS
from gpuflow.options.declaration import OptionSet, declared
from gpuflow.render.feature import FeatureSet
from gpuflow.render.requests.scene_builder import saved_options, with_old_filters
from gpuflow.render.requests.source import STDIN, LiveSource, Source
from gpuflow.render.scene import Scene

SUFFIX = ".gpuflow"
FORMAT, VERSION = "gpuflow view", 3
MAX_BYTES = 64 << 20


def is_view_file(path: str | os.PathLike[str]) -> bool:
    """Whether a file is a saved view, by its name or by how it starts."""
    if Path(path).suffix.lower() == SUFFIX:
        return True
    with suppress(OSError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return f'"format": "{FORMAT}"'.encode() in file.read(64)
    return False


def save_view(features: FeatureSet, scene: Scene, source: Source, size: tuple[int, int], path: Path) -> None:
    """Writes a saved view. Paths are kept relative to it, so that a folder with both can be moved."""
    if STDIN in source.files:
        raise GpuflowError("A view of standard input cannot be reopened. Convert the input to a file first.")
    if any("://" in name and not is_mqtt_address(name) for name in source.files):
        raise GpuflowError(
            "A view of files on a server cannot be reopened. Convert them to a local file first."
        )

    def relative(name: str) -> str:
        if is_mqtt_address(name):
            return str(MqttAddress.parse(name))
        try:
            return Path(os.path.relpath(Path(name).expanduser().resolve(), path.resolve().parent)).as_posix()
        except ValueError:  # It is on another drive.
            return str(Path(name).resolve())

    origin = {"demo": source.demo} if source.demo else {"files": list(map(relative, source.files))}
    options = features.with_paths(saved_options(scene).with_defaults(size=size), relative)
    limits = scene.dataset.limits
    document = {
        "format": FORMAT,
        "version": VERSION,
        **origin,
        **({"follow": {"window": source.window}} if isinstance(source, LiveSource) else {}),
        "reading": {**source.reading.given, **({} if limits is None else limits._asdict())},
        "settings": options.given,
    }
    with atomic_write(path) as stream:
        stream.write(json.dumps(document, indent=1).encode() + b"\n")


def open_view(features: FeatureSet, path: Path, online: bool, flags: ReadOptions) -> tuple[Source, OptionSet]:
    """Reads a saved view, under `flags`. What would contact a server is switched off, unless `online`."""

    def absolute(name: str) -> str:
        return os.path.normpath(path.resolve().parent / name)

    def input_name(name: str) -> str:
        return str(MqttAddress.parse(name)) if is_mqtt_address(name) else absolute(name)

    with errors_of_view(path):
        document = _document(path)
        reading = dict(document.get("reading", {}))
        if document["version"] == 1:  # There was no `auto` yet.
            reading = NO_LIMITS._asdict() | reading
        if unknown := reading.keys() - declared(ReadOptions).keys():
            raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
        source = Source(reading=ReadOptions.of({**reading, **flags.given}), demo=document.get("demo"))
        if source.demo is None:
            names = [document["files"][0], *document["files"][1:]]
            source = replace(source, files=tuple(map(input_name, names)))
        if "follow" in document:
            window = document["follow"]["window"]
            seconds = window and parse_duration(window, "window")
            source = LiveSource(source.files, source.reading, source.demo, seconds)
        known = {name for name, option in features.declarations.items() if option.from_file}
        saved = {name: value for name, value in document["settings"].items() if name in known}
        options = features.with_paths(OptionSet(saved), absolute)
        options = with_old_filters(options) if document["version"] < 3 else options
        for feature in () if online else features:
            options = feature.offline(options, path)
        return source, options


@contextmanager
def errors_of_view(path: Path) -> Iterator[None]:
    """Reports whatever goes wrong inside as a fault of the saved view at `path`."""
    try:
        yield
    except GpuflowError as error:
        raise GpuflowError(f"{path}: {error.message}") from None
    except OSError as error:
        raise GpuflowError(f"{path}: cannot be opened ({error.strerror}). Check the path.") from None
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        cause = f"{type(error).__name__}: {str(error)[:100]}"
        raise GpuflowError(f"{path}: the saved view is damaged ({cause}). Save it again.") from None


def _document(path: Path) -> dict[str, Any]:
    if path.stat().st_size > MAX_BYTES:
        raise GpuflowError(f"A saved view is limited to {MAX_BYTES >> 20} MB.")
    document: dict[str, Any] = json.loads(path.read_bytes())
    if document.get("format") != FORMAT:
        raise GpuflowError("This is not a saved view of gpuflow.")
    if document["version"] > VERSION:
        raise GpuflowError(
            f"The view has version {document['version']}, which is newer than this gpuflow. Upgrade it."
        )
    return document

"""Saved views: a small JSON file that names the input and holds a Scene's settings."""

import inspect
import json
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpuflow.datasets.live.mqtt.address import MqttAddress, is_mqtt_address
from gpuflow.errors import GpuflowError
from gpuflow.features.basemap.background import is_url
from gpuflow.io.atomic import atomic_write
from gpuflow.io.reader import read
from gpuflow.io.units import parse_duration
from gpuflow.render.layer import Settings, entries
from gpuflow.render.live.source import LiveSource
from gpuflow.render.requests.scene_builder import settings_of
from gpuflow.render.requests.source import Source
from gpuflow.render.scene import Scene

SUFFIX = ".gpuflow"
FORMAT, VERSION = "gpuflow view", 1
MAX_BYTES = 64 << 20


def is_view_file(path: str | os.PathLike[str]) -> bool:
    """By its name, or by how it starts."""
    if Path(path).suffix.lower() == SUFFIX:
        return True
    with suppress(OSError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return f'"format": "{FORMAT}"'.encode() in file.read(64)
    return False


def save_view(scene: Scene, source: Source, size: tuple[int, int], path: Path) -> None:
    """Paths are kept relative to the file, so that a folder with both can be moved."""
    if "-" in source.files:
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
        except ValueError:  # on another drive
            return str(Path(name).resolve())

    origin = {"demo": source.demo} if source.demo else {"files": list(map(relative, source.files))}
    settings = _with_paths({"size": list(size)} | settings_of(scene), relative)
    document = {
        "format": FORMAT,
        "version": VERSION,
        **origin,
        **({"follow": {"window": source.window}} if isinstance(source, LiveSource) else {}),
        "reading": source.reading,
        "settings": settings,
    }
    with atomic_write(path) as stream:
        stream.write(json.dumps(document, indent=1).encode() + b"\n")


def open_view(path: Path, online: bool = False) -> tuple[Source, Settings]:
    """A file alone never contacts a server: backgrounds from one come switched off, unless `online`."""

    def absolute(name: str) -> str:
        return os.path.normpath(path.resolve().parent / name)

    with errors_of_view(path):
        document = _document(path)
        source = Source(reading=dict(document.get("reading", {})), demo=document.get("demo"))
        inspect.signature(read).bind("", **source.reading)
        if source.demo is None:
            names = [document["files"][0], *document["files"][1:]]
            files = tuple(
                str(MqttAddress.parse(name)) if is_mqtt_address(name) else absolute(name) for name in names
            )
            source = replace(source, files=files)
        if "follow" in document:
            window = document["follow"]["window"]
            source = LiveSource(
                source.files, source.reading, source.demo, window=window and parse_duration(window, "window")
            )
        settings = _with_paths(document["settings"], absolute)
        settings = {name: value for name, value in settings.items() if name not in ("scheduler", "parts")}
        for background in settings["background"]:
            if is_url(background["source"]) and background.get("visible", True) and not online:
                background["visible"] = False
                logging.getLogger("gpuflow").warning(
                    "%s has tiles from a server. They are off until you switch them on, or give --online.",
                    path,
                )
        return source, settings


@contextmanager
def errors_of_view(path: Path) -> Iterator[None]:
    """Whatever is wrong with the settings inside is wrong with this file."""
    try:
        yield
    except GpuflowError as error:
        raise GpuflowError(f"{path}: {error}") from None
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


def _with_paths(settings: Settings, convert: Callable[[str], str]) -> Settings:
    settings = {name: value for name, value in settings.items() if value is not None}
    for name in (name for entry in entries() for name in entry.PATH_KEYWORDS if name in settings):
        value = settings[name]
        settings[name] = convert(value) if isinstance(value, str) else list(map(convert, value))
    settings["background"] = [
        each | {"source": each["source"] if is_url(each["source"]) else convert(each["source"])}
        for each in settings.get("background", ())
    ]
    return settings

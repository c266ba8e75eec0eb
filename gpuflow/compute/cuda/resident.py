"""Tracks that stay on the GPU: in OpenGL's own buffers where CUDA can map them, else in a copy."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from gpuflow.compute.cuda.device import Device, DeviceArray
from gpuflow.model.tracks import Tracks

_READ_ONLY = 1  # cudaGraphicsRegisterFlagsReadOnly


class _SharingFailed(Exception):
    pass


def _call(name: str, *arguments: Any) -> list[Any]:
    """Calls a function of the CUDA runtime, and raises the error that it would only return."""
    try:
        from cuda.bindings import runtime

        status, *results = getattr(runtime, name)(*arguments)
    except (ImportError, RuntimeError) as error:
        raise _SharingFailed(str(error)) from None
    if status != 0:
        runtime.cudaGetLastError()  # or a later, unrelated call would report it
        raise _SharingFailed(f"{name} gave {status!r}")
    return list(results)


class ResidentTracks:
    """The positions of a Tracks on the device. It holds no reference to that, so both are freed together."""

    def __init__(self, device: Device, tracks: Tracks, may_copy: bool) -> None:
        self._cupy, self.may_copy = device.cupy, may_copy
        self._host_positions = tracks.x, tracks.y
        self._copy: tuple[DeviceArray, ...] | None = None
        self._resources: list[Any] = []
        self._kept_mapped: tuple[DeviceArray, ...] = ()

    @property
    def is_shared(self) -> bool:
        return bool(self._resources)

    def share(self, gl_buffers: tuple[int, int]) -> None:
        """Reads x and y from these GL buffers from now on. Their context must be current whenever used."""
        self.unshare()
        try:
            for name in gl_buffers:
                self._resources += _call("cudaGraphicsGLRegisterBuffer", name, _READ_ONLY)
            self._copy = None
        except _SharingFailed as failure:
            self._give_up_sharing(failure)

    def unshare(self) -> None:
        """Stops reading from the GL buffers. It must be called before they are deleted."""
        while self._resources:
            with suppress(_SharingFailed):
                _call("cudaGraphicsUnregisterResource", self._resources.pop())

    def drop_copy(self) -> bool:
        """Streams the tracks from now on. Returns whether that frees any memory."""
        had_copy, self._copy, self.may_copy = self._copy is not None, None, False
        if not self.is_shared:
            self._kept_mapped = ()
        return had_copy

    @contextmanager
    def keep_mapped(self) -> Iterator[None]:
        """Keeps the buffers mapped, since only OpenGL's thread can map them."""
        with self.positions() as self._kept_mapped:
            try:
                yield
            finally:
                self._kept_mapped = ()

    @contextmanager
    def positions(self) -> Iterator[tuple[DeviceArray, ...]]:
        """Gives x and y on the device, or nothing if they do not fit. OpenGL must not draw them meanwhile."""
        if self._kept_mapped:
            yield self._kept_mapped
            return
        with ExitStack() as mappings:
            try:
                mapped = tuple(mappings.enter_context(self._mapped(each)) for each in self._resources)
            except _SharingFailed as failure:
                mappings.close()
                self._give_up_sharing(failure)
                mapped = ()
            if not mapped and self._copy is None and self.may_copy:
                try:
                    self._copy = tuple(self._cupy.asarray(each, np.int32) for each in self._host_positions)
                except MemoryError:
                    self.may_copy = False
            yield mapped or self._copy or ()

    @contextmanager
    def _mapped(self, resource: Any) -> Iterator[DeviceArray]:
        cuda = self._cupy.cuda
        stream = cuda.get_current_stream().ptr
        _call("cudaGraphicsMapResources", 1, resource, stream)
        try:
            pointer, size = _call("cudaGraphicsResourceGetMappedPointer", resource)  # may differ each time
            memory = cuda.MemoryPointer(cuda.UnownedMemory(int(pointer), size, self), 0)
            yield self._cupy.ndarray(self._host_positions[0].shape, np.int32, memory)
        finally:
            _call("cudaGraphicsUnmapResources", 1, resource, stream)

    def _give_up_sharing(self, failure: _SharingFailed) -> None:
        self.unshare()
        message = "CUDA cannot share OpenGL's buffers (%s), so it uses a copy."
        logging.getLogger("gpuflow").info(message, failure)

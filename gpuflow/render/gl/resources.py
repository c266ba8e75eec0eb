"""The GL objects that the layers of one renderer share, and uploads that live as long as their data."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Generic, TypeVar
from weakref import WeakKeyDictionary

import moderngl

from gpuflow.model.tracks import Tracks
from gpuflow.render.gl.lines import LinePainter

Data = TypeVar("Data")
Upload = TypeVar("Upload")


class UploadCache(Generic[Data, Upload]):
    """GL objects by the data that they were made from, and must not refer to. They go when it does."""

    def __init__(self) -> None:
        self._made: WeakKeyDictionary[Data, Upload] = WeakKeyDictionary()

    def get(self, data: Data, make: Callable[[], Upload]) -> Upload:
        if data not in self._made:
            self._made[data] = make()
        return self._made[data]


class TrackBuffers:
    """Tracks in GL buffers, uploaded when first needed. CUDA reads the same buffers."""

    def __init__(self, gl: moderngl.Context, tracks: Tracks) -> None:
        self._gl, self._x, self._y = gl, tracks.x, tracks.y

    @cached_property
    def positions(self) -> tuple[moderngl.Buffer, moderngl.Buffer]:
        """The buffers of x and y. Each has a spare point, since a point is read together with the next."""
        x, y = (self._gl.buffer(reserve=self._x.nbytes + 4) for _ in range(2))
        x.write(self._x)
        y.write(self._y)
        return x, y

    def position_names(self) -> tuple[int, int]:
        x, y = self.positions
        return x.glo, y.glo


class GlResources:
    """A context, with the tracks' buffers and the painters that several layers use."""

    def __init__(self, gl: moderngl.Context, tessellate: bool | None = None) -> None:
        self.gl, self.tessellate = gl, tessellate
        self._buffers: UploadCache[Tracks, TrackBuffers] = UploadCache()
        self._shared: dict[object, Any] = {}

    def buffers(self, tracks: Tracks) -> TrackBuffers:
        return self._buffers.get(tracks, lambda: TrackBuffers(self.gl, tracks))

    def shared(self, kind: Callable[..., Upload], *arguments: object) -> Upload:
        """Returns `kind(gl, *arguments)`, which is made only once."""
        if (kind, arguments) not in self._shared:
            self._shared[kind, arguments] = kind(self.gl, *arguments)
        made: Upload = self._shared[kind, arguments]
        return made

    @cached_property
    def lines(self) -> LinePainter:
        return LinePainter(self.gl, kept=1)

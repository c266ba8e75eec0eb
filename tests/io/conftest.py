import pytest

import gpuflow


@pytest.fixture
def write(tmp_path):
    def write(content, name="tracks.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read_text(write):
    return lambda content, **options: gpuflow.read(write(content), **options)


@pytest.fixture
def lines():
    """Tracks as [(id, [(x, y), ...]), ...], in the input's coordinates to 6 decimals."""

    def lines(tracks):
        x, y = (values.round(6).tolist() for values in tracks.frame.from_fixed(tracks.x, tracks.y))
        points = list(zip(x, y, strict=True))
        spans = zip(tracks.ids.tolist(), tracks.offsets[:-1], tracks.offsets[1:], strict=True)
        return [(name, points[start:end]) for name, start, end in spans]

    return lines

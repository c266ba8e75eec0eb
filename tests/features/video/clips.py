"""Small videos whose answers are plain."""

from fractions import Fraction

import av
import cv2
import numpy as np

SIZE = 192, 128
RED, BLUE = (40, 40, 200), (200, 80, 30)


def textured(size=SIZE, seed=0):
    patches = np.random.default_rng(seed).integers(90, 190, (size[1] // 8, size[0] // 8, 1), np.uint8)
    return cv2.resize(patches.repeat(3, axis=2), size, interpolation=cv2.INTER_NEAREST)


def with_blocks(ground, *blocks):
    """Each is the x and y of its feet, a colour and, if it is not 10 by 24, a width and a height."""
    image = ground.copy()
    for x, y, colour, *size in blocks:
        width, height = size or (10, 24)
        image[max(0, y - height) : y, max(0, x - width // 2) : max(0, x + width // 2)] = colour
    return image


def two_walkers(ground=None, count=40):
    """Red goes right along row 60, and blue left along row 100, at 4 pixels a frame."""
    ground = textured() if ground is None else ground
    return [with_blocks(ground, (16 + 4 * n, 60, RED), (176 - 4 * n, 100, BLUE)) for n in range(count)]


def write(path, frames, rate=10, milliseconds=None, rotation=0, codec="libx264"):
    options = {"crf": "14", "preset": "ultrafast", "g": "12"} if codec == "libx264" else {}
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate, options)
        stream.height, stream.width = frames[0].shape[:2]
        stream.pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
        stream.codec_context.thread_count = 1
        if milliseconds is not None:
            stream.codec_context.time_base = Fraction(1, 1000)
        if rotation:
            stream.set_display_rotation(rotation)
        for number, image in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(image), "bgr24")
            if milliseconds is not None:
                frame.pts, frame.time_base = int(milliseconds[number]), Fraction(1, 1000)
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def rows_of(tracks):
    """Frame, track, x, y and seconds."""
    x, y = tracks.frame.from_fixed(tracks.x, tracks.y)
    owners = np.repeat(np.arange(len(tracks)), np.diff(tracks.offsets))
    return np.column_stack([tracks.columns["frame"].values, owners, x, y, tracks.time / 1e6])


def along_row(rows, y):
    """The one track that keeps to that row."""
    (track,) = (each for each in np.unique(rows[:, 1]) if abs(np.median(rows[rows[:, 1] == each, 3]) - y) < 3)
    return rows[rows[:, 1] == track]

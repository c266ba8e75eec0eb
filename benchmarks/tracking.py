"""Tracking PETS09-S2L1: python -m benchmarks.tracking vtest.avi gt.txt FOLDER

vtest.avi comes with OpenCV's samples, and gt.txt with MOTChallenge 2015. FOLDER keeps the altered copies.
"""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.mot_scores import score
from benchmarks.results import machine, write_table
from benchmarks.street_video import Street
from gpuflow.features.video.clip import Clip, VideoDecoder
from gpuflow.features.video.images import Image
from gpuflow.io.writers.mp4 import write_mp4
from gpuflow.model.arrays import Floats

RADIUS = 30
"""In pixels of the original, which is 768 wide."""
_WIDTH = 768
VARIANTS = {"mirrored": (-1.0, 1.0), "half size": (0.5, 0.5), "double size": (2.0, 2.0)}
_COMMAND = (
    "import resource, sys; from gpuflow.cli.main import run; code = run(sys.argv[1:]); "
    "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss); sys.exit(code)"
)


def frames_of(video: Path) -> Iterator[Image]:
    decoder = VideoDecoder(Clip(video))
    return (decoder.image() for _ in decoder.moments())


def altered(video: Path, path: Path, factors: tuple[float, float], repeats: int = 1) -> Path:
    if not path.exists():
        how = cv2.INTER_AREA if factors[1] < 1 else cv2.INTER_CUBIC
        with write_mp4(path, Clip(video).rate) as copy:
            for _ in range(repeats):
                for image in frames_of(video):
                    image = cv2.resize(image, None, fx=abs(factors[0]), fy=factors[1], interpolation=how)
                    copy.add(image[:, :: 1 if factors[0] > 0 else -1, ::-1])
    return path


def ours(video: Path, folder: Path) -> tuple[Floats, str]:
    """The whole command in a fresh process. Also gives its peak memory in MB."""
    table = folder / "tracks.csv"
    words = [sys.executable, "-c", _COMMAND, "track", str(video), "-o", str(table)]
    kilobytes = int(subprocess.run(words, check=True, capture_output=True).stdout)
    return np.loadtxt(table, delimiter=",", skiprows=1)[:, [1, 0, 3, 4]], f"{kilobytes / 1024:.0f}"


def peer(video: Path, _: Path) -> tuple[Floats, str]:
    """MOG2 without shadows; each blob is a person, and goes to the nearest track. Sizes suit PETS."""
    subtractor, rows = cv2.createBackgroundSubtractorMOG2(), []
    tracks: dict[int, tuple[int, Floats]] = {}
    for frame, image in enumerate(frames_of(video)):
        mask = (subtractor.apply(image) == 255).view(np.uint8)
        for operation, side in (cv2.MORPH_OPEN, 3), (cv2.MORPH_CLOSE, 7):
            mask = cv2.morphologyEx(mask, operation, np.ones((side, side), np.uint8))
        left, top, width, height, area = cv2.connectedComponentsWithStats(mask)[2][1:].T
        feet = np.column_stack([left + width / 2, top + height])[area > 300]
        live = [track for track, (seen, _) in tracks.items() if frame - seen <= 10]
        last = np.array([tracks[track][1] for track in live]).reshape(-1, 2)
        distances = np.minimum(np.linalg.norm(feet[:, None] - last, axis=2), 50)
        pairs = zip(*linear_sum_assignment(distances), strict=True)
        owners = {foot: live[track] for foot, track in pairs if distances[foot, track] < 50}
        for index, foot in enumerate(feet):
            track = owners.get(index, len(tracks))
            tracks[track] = frame, foot
            rows.append([frame, track, *foot])
    return np.array(rows), ""


def main() -> None:
    video, truth_file, folder = map(Path, sys.argv[1:])
    boxes = np.loadtxt(truth_file, delimiter=",")
    frame, person, left, top, width, height = boxes[boxes[:, 6] != 0, :6].T
    pets = np.column_stack([frame - 1, person, left + width / 2, top + height])

    def row(
        name: str, tracker: Callable[[Path, Path], tuple[Floats, str]], path: Path, truth: Floats | None
    ) -> list[str]:
        clip, started = Clip(path), time.perf_counter()
        found, memory = tracker(path, folder)
        rate = (clip.stated_frames or 0) / (time.perf_counter() - started)
        cells = [""] * 5
        if truth is not None:
            mota, idf1, *counts = score(truth, found, RADIUS * clip.size[0] / _WIDTH)
            cells = [f"{mota:.3f}", f"{idf1:.3f}", *map(str, counts)]
        return [name, "{}x{}".format(*clip.size), *cells, f"{rate:.0f}", memory]

    rows = [row("PETS", ours, video, pets), row("PETS, by the peer", peer, video, pets)]
    for name, factors in VARIANTS.items():
        truth = pets * [1, 1, *factors] + [0, 0, _WIDTH * (factors[0] < 0), 0]
        rows.append(row(f"PETS, {name}", ours, altered(video, folder / f"{name}.mp4", factors), truth))
    rows.append(
        row("PETS, half size, 4 times over", ours, altered(video, folder / "long.mp4", (0.5, 0.5), 4), None)
    )
    street, path = Street((640, 360), 15, 40, 30, seed=7), folder / "street.mp4"
    rows.append(row("simulated street", ours, path if path.exists() else street.write(path), street.truth))
    write_table(
        "tracking.md",
        f"One run each. gpuflow is timed as a whole command; the peer, MOG2 with nearest neighbours, without "
        f"its start. gpuflow's speed is {float(rows[0][-2]) / float(rows[1][-2]):.2f} times the peer's.\n"
        + machine("opencv-python-headless"),
        ["video", "size", "MOTA", "IDF1", "misses", "false", "switches", "frames/s", "peak MB"],
        rows,
    )


if __name__ == "__main__":
    main()

"""The choice of the data files in a folder or an archive."""

import re
from collections.abc import Collection, Iterable
from pathlib import PurePath, PurePosixPath

from gpuflow.errors import GpuflowError
from gpuflow.io.sources.archives import ARCHIVES, COMPRESSED
from gpuflow.model.report import Report

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")
_PROSE = re.compile(r"(read_?me|licen[cs]e|citation|copying|changelog)\b.*\.txt", re.IGNORECASE)


def unpacked_name(name: str) -> str:
    """Strips the suffix of a compression: `a.csv.gz` becomes `a.csv`."""
    stem, dot, suffix = name.rpartition(".")
    return stem if stem and dot + suffix.lower() in COMPRESSED else name


def is_sidecar(path: PurePath, others: Collection[PurePath]) -> bool:
    """Whether a file is part of a shapefile that is among `others`."""
    return path.suffix.lower() in _SIDECARS and any(path.with_suffix(s) in others for s in (".shp", ".SHP"))


def data_files(names: Iterable[str], suffixes: Collection[str], where: str, report: Report) -> list[str]:
    """Returns the sorted data files among `names`, relative POSIX paths in the folder or archive `where`."""
    paths = {PurePosixPath(name): name for name in names}
    # Names that start with . or _ are the bookkeeping of desktops and of Parquet writers.
    visible = sorted(
        path
        for path in paths
        if not any(part.startswith((".", "_")) and part != ".." for part in path.parts)
        and not is_sidecar(path, paths)
    )
    suffix = {path: PurePosixPath(unpacked_name(path.name)).suffix.lower() for path in visible}
    known = [path for path in visible if suffix[path] in (*suffixes, *ARCHIVES)]
    is_geolife = ".plt" in suffix.values()
    known = [p for p in known if not (_PROSE.fullmatch(p.name) or (is_geolife and p.name == "labels.txt"))]
    if not known:
        raise GpuflowError(
            f"There is no file in a format that gpuflow reads ({', '.join(suffixes)}). "
            "Name the files themselves if they have other endings."
        )
    if len(known) < len(visible):
        report.notes.append(f"Files of other kinds in {where} were skipped: {len(visible) - len(known):,}.")
    repeated = _also_unpacked(known, suffix)
    if repeated:
        report.notes.append(
            f"Packed files in {where} that are also there unpacked were skipped: {len(repeated):,}."
        )
    return [paths[path] for path in known if path not in repeated]


def _also_unpacked(paths: list[PurePosixPath], suffix: dict[PurePosixPath, str]) -> set[PurePosixPath]:
    """Finds `a.csv.gz` beside `a.csv`, and `a.zip` beside `a.csv` or `a/`, which would give fixes twice."""
    packed = {path for path in paths if path.suffix.lower() in COMPRESSED + ARCHIVES}
    if not packed:
        return packed
    plain = [path for path in paths if path not in packed]
    there = {name for path in plain for name in (path, path.with_suffix(""), *path.parents)}
    inner = {path: path.with_name(unpacked_name(path.name)) for path in packed}
    return {p for p in packed if (inner[p].with_suffix("") if suffix[p] in ARCHIVES else inner[p]) in there}

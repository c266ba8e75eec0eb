"""Compressed files and archives, unpacked in memory and within limits. Nothing is written to disk."""

import bz2
import gzip
import io
import lzma
import math
import re
import struct
import zipfile
import zlib
from collections.abc import Callable
from itertools import islice
from typing import Any, NamedTuple

import pyarrow as pa

from gpuflow.errors import GpuflowError

COMPRESSED = (".gz", ".bz2", ".xz", ".zst")
ARCHIVES = (".zip", ".kmz", ".tar", ".tgz", ".tbz2", ".txz")
MAX_MEMBERS = 100_000

_BASE_BYTES = 64 << 20
_MAX_RATIO = 200
"""The limit of compression. Real tracks shrink 3 to 50 times, and bombs 1,000 times or more."""
_BLOCK = 1 << 16
_CODECS: dict[bytes, tuple[str, Callable[[io.BytesIO], Any]]] = {
    rb"\x1f\x8b": ("gzip", lambda source: gzip.GzipFile(fileobj=source).read1),
    rb"BZh\d(1AY|\x17rE)": ("bzip2", lambda source: bz2.BZ2File(source).read1),
    rb"\xfd7zXZ\x00": ("xz", lambda source: lzma.LZMAFile(source).read1),  # noqa: SIM115
    rb"\x28\xb5\x2f\xfd": ("zstd", lambda source: pa.CompressedInputStream(source, "zstd").read),
}
_ANY_CODEC = re.compile(b"|".join(_CODECS))
_ZIP_ENTRY = struct.Struct("<4s2xHH8xI4xHH")
"""A member's header: signature, flags, method, packed size, and the lengths of name and extra field."""
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OverflowError, NotImplementedError)


class Payload(NamedTuple):
    """The unpacked bytes of a file."""

    content: memoryview
    truncated: bool = False


class UnpackBudget:
    """The bytes and members that one file may unpack to, with everything that is packed inside it."""

    def __init__(self, size: int) -> None:
        self._bytes, self._members = _BASE_BYTES + _MAX_RATIO * size, MAX_MEMBERS

    def spend(self, size: int, members: int = 0) -> None:
        self._bytes -= size
        self._members -= members
        if self._bytes < 0:
            raise _too_large()
        if self._members < 0:
            raise GpuflowError(
                f"The archive holds more than the limit of {MAX_MEMBERS:,} files. "
                "If you trust it, unpack it first."
            )


def is_compressed(content: memoryview) -> bool:
    return _ANY_CODEC.match(content[:8]) is not None


def is_zip(content: memoryview) -> bool:
    return bytes(content[:4]) in (b"PK\x03\x04", b"PK\x05\x06")


def is_tar(content: memoryview) -> bool:
    return bytes(content[257:263]) in (b"ustar\0", b"ustar ") and 0 in content[:257]


def decompress(packed: memoryview, budget: UnpackBudget) -> Payload:
    name, opened = next(codec for signature, codec in _CODECS.items() if re.match(signature, packed[:8]))
    source, content = io.BytesIO(packed), bytearray()
    read = opened(source)
    try:
        while block := read(_BLOCK):
            content += block
            budget.spend(len(block))
            # Going by what has been read so far stops a bomb at its start, however large it is.
            if len(content) > _BASE_BYTES + _MAX_RATIO * source.tell():
                raise _too_large()
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        if isinstance(error, EOFError) or "Truncated" in str(error):
            return Payload(memoryview(content), truncated=True)
        raise GpuflowError(f"The {name} file is damaged ({error}). Copy it again.") from None
    return Payload(memoryview(content))


def open_zip(content: memoryview, budget: UnpackBudget) -> zipfile.ZipFile:
    """Opens a zip file that is within the limits. zipfile holds each member to the size that it declares."""
    # Counting first spares zipfile the seconds that it takes to list millions of entries.
    budget.spend(0, sum(1 for _ in islice(re.finditer(b"PK\x01\x02", content), MAX_MEMBERS + 1)))
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except _ZIP_ERRORS as error:
        raise _damaged("zip", error) from None
    for member in archive.infolist():
        budget.spend(member.file_size)
        if member.flag_bits & 1:
            raise GpuflowError("The zip file needs a password. Unpack it first.")
        # With the other methods, zipfile unpacks a whole block before it looks at the size.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise GpuflowError("The zip file is packed by a method other than Deflate. Unpack it first.")
    return archive


def zip_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, enough: float = math.inf) -> Payload:
    """Unpacks a member, or only its start once that is `enough` bytes."""
    content = bytearray()
    try:
        with archive.open(member) as stream:
            while len(content) < enough and (block := stream.read(_BLOCK)):
                content += block
    except _ZIP_ERRORS as error:
        raise _damaged("zip", error) from None
    return Payload(memoryview(content))


def unpacked_member(member: Payload, enough: float = math.inf) -> Payload:
    """Stands in for `zip_member` where the member is at hand already."""
    return member


def is_truncated_zip(content: memoryview) -> bool:
    """Whether a zip file lacks its directory, which comes last but for a comment."""
    return is_zip(content) and re.search(rb"(?s)PK\x05\x06.{18}", content[-(_BLOCK + 22) :]) is None


def truncated_zip_members(content: memoryview, budget: UnpackBudget) -> dict[str, Payload]:
    """Returns the members of a zip file with no directory. Each is found from the end of the one before."""
    members, at = {}, 0
    while at + _ZIP_ENTRY.size <= len(content):
        signature, flags, method, size, name_length, extra_length = _ZIP_ENTRY.unpack_from(content, at)
        if signature != b"PK\x03\x04" or flags & 1 or not name_length:
            break
        budget.spend(0, 1)
        name = str(content[at + _ZIP_ENTRY.size :][:name_length], "utf-8", "replace")
        at += _ZIP_ENTRY.size + name_length + extra_length
        if method == zipfile.ZIP_DEFLATED:
            members[name], size = _inflate(content[at:], budget)
        elif method == zipfile.ZIP_STORED:
            members[name] = Payload(content[at : at + size], at + size > len(content))
        else:
            break
        at += size
        if bytes(content[at : at + 4]) == b"PK\x07\x08":  # Sizes that were written after the member.
            at += 16 if bytes(content[at + 16 : at + 18]) == b"PK" else 24
    if not members:
        raise GpuflowError("The zip file is damaged or cut short before its first file. Copy it again.")
    return {name: member for name, member in members.items() if not name.endswith("/")}


def _inflate(packed: memoryview, budget: UnpackBudget) -> tuple[Payload, int]:
    """Inflates one member. Also returns how many packed bytes it took."""
    inflater, content, at = zlib.decompressobj(-zlib.MAX_WBITS), bytearray(), 0
    while at < len(packed) and not inflater.eof:
        piece = packed[at : at + 4096]
        try:
            block = inflater.decompress(piece)
        except zlib.error as error:
            raise _damaged("zip", error) from None
        content += block
        at += len(piece)
        budget.spend(len(block))
        if len(content) > _BASE_BYTES + _MAX_RATIO * at:
            raise _too_large()
    return Payload(memoryview(content), not inflater.eof), at - len(inflater.unused_data)


def tar_members(content: memoryview, budget: UnpackBudget) -> tuple[dict[str, Payload], bool]:
    """Returns the ordinary files, so no links or devices, and whether the archive is cut short."""
    import tarfile

    members, end = {}, 0
    try:
        with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
            for member in archive:
                budget.spend(0, 1)
                if member.size < 0 or member.issparse():
                    raise GpuflowError("The tar file has a sparse or damaged entry. Unpack it first.")
                end = member.offset_data + member.size
                if member.isfile():
                    members[member.name] = Payload(content[member.offset_data : end], end > len(content))
                if end + -end % tarfile.BLOCKSIZE > len(content):
                    break
    except GpuflowError:
        raise
    except (tarfile.TarError, ValueError, OverflowError, RecursionError) as error:
        if not members:
            raise _damaged("tar", error) from None
    # A whole archive ends in blocks of zeros. tarfile also stops, in silence, at a damaged header.
    rest = content[end + -end % tarfile.BLOCKSIZE :][: tarfile.BLOCKSIZE]
    return members, rest != bytes(tarfile.BLOCKSIZE)


def _too_large() -> GpuflowError:
    return GpuflowError(
        f"The file unpacks to more than the limit of {_BASE_BYTES >> 20} MB plus {_MAX_RATIO} times its "
        "size. If you trust it, unpack it first."
    )


def _damaged(kind: str, error: Exception) -> GpuflowError:
    return GpuflowError(f"The {kind} file is damaged or cut short ({str(error)[:120]}). Copy it again.")

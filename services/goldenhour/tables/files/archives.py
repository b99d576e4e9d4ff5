"""Unpacking a user's compressed file, with limits on size and nesting that stop zip bombs."""

import bz2
import gzip
import io
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np

from goldenhour.base import InputError

MAX_TABLE_BYTES = 512 * 2**20
MAX_MAP_BYTES = 16 * 2**30
MAX_PACKING_DEPTH = 3
MAX_PACKING_RATIO = 500
"""How many times a file may grow when it is unpacked, once it is past `_ANY_RATIO_BYTES`."""
MAX_JSON_DEPTH = 100

_ANY_RATIO_BYTES = 64 * 2**20
_STREAMS: dict[bytes, Callable[[Path], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.GzipFile,
    rb"BZh[1-9]1AY&SY": bz2.BZ2File,
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, UnicodeDecodeError)
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


@contextmanager
def unpacked(
    path: Path, suffixes: Sequence[str], *, max_bytes: int = MAX_MAP_BYTES, prefer: str = ""
) -> Iterator[Path]:
    """Yield a plain file with the content of `path`, which may be gzip, bzip2, xz or zip.

    From a zip it takes the member with the earliest of `suffixes`; of several, the one with
    `prefer` in its name. A workbook is a zip too, but is left whole.
    """
    with tempfile.TemporaryDirectory(prefix="goldenhour-") as folder:
        try:
            plain = _Unpacker(path, suffixes, max_bytes, prefer).unpack(Path(folder))
        except FileNotFoundError:
            raise InputError(f"{path}: no such file") from None
        except _DAMAGE as error:
            raise InputError(f"{path} is cut off or damaged ({error})") from None
        except (OSError, NotImplementedError) as error:
            raise InputError(f"cannot read {path}: {error}") from None
        yield plain


def check_size(size_bytes: int, max_bytes: int, source: str) -> None:
    if size_bytes > max_bytes:
        raise InputError(
            f"{source} is too large: it holds more than {max_bytes // 2**20:,} MB, "
            "the limit for a file of its kind and packed size"
        )


def check_json_depth(data: bytes, source: str) -> None:
    """Refuse JSON so deeply nested that a parser would overflow its stack."""
    marks = re.sub(rb"\\.", b"", data).translate(None, bytes(set(range(256)) - set(b'[]{}"')))
    codes = np.frombuffer(b"".join(marks.split(b'"')[::2]), dtype=np.uint8)
    steps = np.where((codes == ord("[")) | (codes == ord("{")), np.int8(1), np.int8(-1))
    if steps.cumsum(dtype=np.int32).max(initial=0) > MAX_JSON_DEPTH:
        raise InputError(f"{source} is nested more than {MAX_JSON_DEPTH} deep, which is the limit")


@dataclass
class _Unpacker:
    source: Path
    suffixes: Sequence[str]
    max_bytes: int
    prefer: str

    def unpack(self, scratch: Path) -> Path:
        path = self.source
        if path.is_dir():
            raise InputError(f"{path} is a folder: name a file")
        if not path.is_file():  # A pipe can be read only once.
            with path.open("rb") as pipe:
                path = self._copy(pipe, scratch / "pipe" / path.name)
        packed_bytes = path.stat().st_size
        self._check_size(packed_bytes)
        self.max_bytes = min(
            self.max_bytes, max(_ANY_RATIO_BYTES, MAX_PACKING_RATIO * packed_bytes)
        )
        for depth in range(MAX_PACKING_DEPTH + 1):
            inner = self._unpack_once(path, scratch / str(depth))
            if inner is None:
                return path
            path = inner
        raise InputError(
            f"{self.source} is packed more than {MAX_PACKING_DEPTH} deep, which is the limit"
        )

    def _unpack_once(self, path: Path, folder: Path) -> Path | None:
        with path.open("rb") as file:
            start = file.read(16)
        if not start:
            raise InputError(f"{self.source} is empty")
        for magic, open_stream in _STREAMS.items():
            if re.match(magic, start):
                is_named = path.suffix.lower() in (".gz", ".gzip", ".bz2", ".xz")
                with open_stream(path) as stream:
                    return self._copy(stream, folder / (path.stem if is_named else path.name))
        if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with zipfile.ZipFile(path) as archive:
                return self._extract(archive, folder)
        return None

    def _extract(self, archive: zipfile.ZipFile, folder: Path) -> Path | None:
        members = {PurePosixPath(each.filename): each for each in archive.infolist()}
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            self._check_size(sum(member.file_size for member in members.values()))
            return None
        names = [
            name
            for name, member in members.items()
            if not member.is_dir() and not name.name.startswith(".")
        ]
        chosen = self._choose(names)
        parts = [chosen]
        if chosen.suffix.lower() == ".shp":
            parts = [
                name
                for name in names
                if name.with_suffix("") == chosen.with_suffix("")
                and name.suffix.lower() in _SHAPEFILE_PARTS
            ]
        self._check_size(sum(members[name].file_size for name in parts))
        for name in parts:
            if members[name].flag_bits & 1:
                raise InputError(f"{self.source} needs a password: unpack it first")
            with archive.open(members[name]) as stream:
                self._copy(stream, folder / name.name)
        return folder / chosen.name

    def _choose(self, names: list[PurePosixPath]) -> PurePosixPath:
        if not names:
            raise InputError(f"{self.source} is an empty archive")
        patterns = (rf"{re.escape(suffix)}(\.(gz|bz2|xz|zip))?$" for suffix in self.suffixes)
        fitting = ([name for name in names if re.search(p, name.name.lower())] for p in patterns)
        found = next(filter(None, fitting), names)
        found = [name for name in found if self.prefer in name.name.lower()] or found
        if len(found) > 1:
            listed = ", ".join(map(str, found[:8]))
            raise InputError(
                f"{self.source} holds several files ({listed}): unpack it and name the one to read"
            )
        return found[0]

    def _copy(self, stream: IO[bytes] | io.BufferedIOBase, path: Path) -> Path:
        path.parent.mkdir(exist_ok=True)
        with path.open("wb") as file:
            while block := stream.read(2**20):
                file.write(block)
                self._check_size(file.tell())
        return path

    def _check_size(self, size_bytes: int) -> None:
        check_size(size_bytes, self.max_bytes, str(self.source))

"""Saving and opening a city's folder: a manifest, and the numbered data folder that it names.

A save writes a new data folder and then replaces the manifest, in one rename. So a reader sees the
old city or the new one, whenever the writer dies, and anything else in the folder is left alone.
"""

import json
import re
import shutil
import zipfile
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from shapely.errors import ShapelyError

from goldenhour.base import InputError, check_writable, flush_to_disk, write_text
from goldenhour.city.city import City
from goldenhour.city.profiles import DHAKA, PROFILES
from goldenhour.city.storage import data_files

FORMAT = "goldenhour-city"
FORMAT_VERSION = 1
MANIFEST = "manifest.json"

_DATA_FOLDER = re.compile(r"data-(\d+)")
_DAMAGE = (
    *(OSError, EOFError, zipfile.BadZipFile, zlib.error),
    *(LookupError, TypeError, ValueError, AttributeError, ShapelyError),
)


def check_destination(folder: Path) -> None:
    """Refuse to write over anything but a city that this version can read, or an empty folder."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and a city is a folder: choose another name")
    check_writable(folder / MANIFEST)
    if folder.exists() and not all(map(_is_leftover, folder.iterdir())):
        try:
            _read_manifest(folder)
        except InputError as error:
            raise InputError(f"{error}. It was left as it is: choose another folder") from None


def save_city(city: City, folder: Path) -> City:
    """Store a city, in place of the one that is there, and return it with its `folder` set."""
    check_destination(folder)
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    earlier = _data_folders(folder)
    data = folder / f"data-{max(earlier, default=0) + 1}"
    data.mkdir()
    try:
        data_files.write_all(city, data)
        for file in data.iterdir():
            flush_to_disk(file)
    except BaseException:
        shutil.rmtree(data, ignore_errors=True)
        if is_new:
            with suppress(OSError):
                folder.rmdir()
        raise
    write_text(folder / MANIFEST, json.dumps(_manifest(city, data.name), indent=2) + "\n")
    for outdated in earlier.values():
        shutil.rmtree(outdated, ignore_errors=True)
    return replace(city, folder=folder)


def open_city(folder: Path | str) -> City:
    """Read a stored city. Nothing in it is run as code."""
    folder = Path(folder)
    manifest = _read_manifest(folder)
    try:
        if not _DATA_FOLDER.fullmatch(manifest["data"]):
            raise ValueError(f"{MANIFEST} names no data folder")
        data = folder / manifest["data"]
        roads = data_files.read_roads(data)
        city = City(
            name=manifest["name"],
            timezone=ZoneInfo(manifest["timezone"]),
            weekend=tuple(manifest["weekend"]),
            roads=roads,
            networks=data_files.read_networks(data, roads),
            speeds=data_files.read_speeds(data),
            zones=data_files.read_zones(data),
            hospitals=data_files.read_hospitals(data),
            generated=manifest["generated"],
            sources=manifest["sources"],
            warnings=tuple(manifest["warnings"]),
            folder=folder,
            profile=PROFILES[manifest.get("profile", DHAKA.name)],
        )
        if city.fingerprint != manifest["fingerprint"]:
            raise ValueError("its files were changed after it was built")
    except _DAMAGE as error:
        raise InputError(f"the city in {folder} is damaged ({error}): build it again") from None
    return city


def _manifest(city: City, data_name: str) -> dict[str, object]:
    return {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "name": city.name,
        "generated": city.generated,
        "timezone": city.timezone.key,
        "weekend": city.weekend,
        "profile": city.profile.name,
        "fingerprint": city.fingerprint,
        "data": data_name,
        "sources": dict(city.sources),
        "warnings": city.warnings,
    }


def _read_manifest(folder: Path) -> dict[str, Any]:
    if not folder.exists():
        raise InputError(f"there is no city at {folder}: make one with `goldenhour city build`")
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder} is not a city, since it has no {MANIFEST}")
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{folder} is not a city: its {MANIFEST} is not JSON ({error})") from None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise InputError(f"{folder} is not a city: its {MANIFEST} is another program's")
    if manifest.get("version") != FORMAT_VERSION:
        raise InputError(
            f"the city in {folder} has format version {manifest.get('version')}, and this "
            f"Goldenhour reads version {FORMAT_VERSION}: upgrade Goldenhour"
        )
    return manifest


def _data_folders(folder: Path) -> dict[int, Path]:
    return {
        int(path.name.removeprefix("data-")): path for path in folder.iterdir() if _is_data(path)
    }


def _is_data(path: Path) -> bool:
    """Whether a save made this folder: it has such a name, and holds only a city's files."""
    if not (_DATA_FOLDER.fullmatch(path.name) and path.is_dir()):
        return False
    return all(file.name in data_files.FILES for file in path.iterdir())


def _is_leftover(path: Path) -> bool:
    """What a killed first save, or a new volume, leaves in a folder that is otherwise empty."""
    return _is_data(path) or bool(re.fullmatch(r"\.[0-9a-f]{32}\.json|lost\+found", path.name))

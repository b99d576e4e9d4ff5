"""Storing a city's fitted models: every version is kept, and one of each kind is in use.

Under `City.models_folder`:

    <kind>/current.json      {"version": 2}, or null for none
    <kind>/2/card.json       what the model is, what it was fitted to, and how good it is
    <kind>/2/arrays.npz      plain arrays, so opening a model runs no code

A version is complete before it gets its number and never changes afterwards. So a reader needs no
lock, and a fit that fails or is killed leaves the model in use as it was.
"""

import json
import shutil
import uuid
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldenhour.base import InputError, check_writable, flush_to_disk, write_text
from goldenhour.city.city import City

_CARD, _ARRAYS, _CURRENT = "card.json", "arrays.npz", "current.json"


@dataclass(frozen=True, eq=False)
class StoredModel:
    """One version of a fitted model: its card of metadata, and its arrays, read on demand."""

    folder: Path
    card: Mapping[str, Any]
    """The fit's own keys, with `version`, `previous`, `format`, `city` and `fitted_at`."""

    @property
    def version(self) -> int:
        return int(self.folder.name)

    def arrays(self, prefix: str = "") -> dict[str, NDArray[Any]]:
        """Read only the arrays whose names start with `prefix`, and name them without it."""
        path = self.folder / _ARRAYS
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                names = [name for name in stored.files if name.startswith(prefix)]
                return {name.removeprefix(prefix): stored[name] for name in names}
        except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise _damaged(path, error) from None


@dataclass(frozen=True, eq=False)
class ModelStore:
    """The versions of one kind of model. A city that is not stored has none."""

    city: City
    kind: str
    format_version: int
    """The layout of the card and arrays that the caller writes, and the newest that it reads."""

    def current_version(self) -> int | None:
        """The version in use. It reads a few bytes, so a service can poll it for a change."""
        if self.city.folder is None or not (path := self._folder / _CURRENT).exists():
            return None
        version = _read_json(path, "version")["version"]
        if version is not None and not isinstance(version, int):
            raise _damaged(path, f"{version!r} is not a version")
        return version

    def current(self) -> StoredModel | None:
        version = self.current_version()
        return None if version is None else self.open(version)

    def versions(self) -> list[int]:
        """The stored version numbers, oldest first."""
        if self.city.folder is None:
            return []
        names = (card.parent.name for card in self._folder.glob(f"*/{_CARD}"))
        return sorted(int(name) for name in names if name.isdecimal())

    def open(self, version: int) -> StoredModel:
        """Refuse a model that was fitted to another city, or written by a newer release."""
        model = self._read(version)
        if model.card["format"] > self.format_version:
            raise InputError(
                f"{model.folder} has format {model.card['format']}, and this release reads up to "
                f"{self.format_version}: upgrade Goldenhour, or fit the model again"
            )
        if model.card["city"] != self.city.fingerprint:
            raise InputError(
                f"{model.folder} was fitted to another city, or to an earlier build of this one "
                f"(fingerprint {model.card['city']}, not {self.city.fingerprint}): fit it again"
            )
        return model

    def check_writable(self) -> None:
        """Refuse a city that no model can be saved in, before a long fit starts."""
        check_writable(self._folder / _CURRENT)

    def publish(self, card: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> StoredModel:
        """Store a new version and put it in use."""
        model = self.store(card, arrays)
        self.use(model.version)
        return model

    def store(self, card: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> StoredModel:
        """Add a version that is not yet in use. The card must be strict JSON.

        A card may name an earlier `format` that it keeps to, so that earlier releases can read it.
        """
        self.check_writable()
        staging = self._folder / f".{uuid.uuid4().hex}"
        staging.mkdir(parents=True)
        try:
            np.savez_compressed(staging / _ARRAYS, allow_pickle=False, **arrays)
            flush_to_disk(staging / _ARRAYS)
            version = self._assign_version(staging, card)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        return self.open(version)

    def use(self, version: int | None) -> None:
        """Put a stored version in use, or none."""
        if version is not None:
            self.open(version)
        write_text(self._folder / _CURRENT, json.dumps({"version": version}) + "\n")

    def roll_back(self) -> int | None:
        """Go back to what was in use when the current version was fitted, and return it."""
        version = self.current_version()
        if version is None:
            raise InputError(f"no fitted {self.kind} model is in use, so there is none to undo")
        previous: int | None = self._read(version).card["previous"]
        self.use(previous)
        return previous

    @property
    def _folder(self) -> Path:
        if self.city.models_folder is None:
            raise InputError(f"{self.city.name} must be saved in a folder before it keeps a model")
        return self.city.models_folder / self.kind

    def _read(self, version: int) -> StoredModel:
        if version not in (versions := self.versions()):
            stored = ", ".join(map(str, versions)) or "none"
            raise InputError(f"{self._folder} has no version {version} (stored: {stored})")
        folder = self._folder / str(version)
        return StoredModel(folder, _read_json(folder / _CARD, "format", "city", "previous"))

    def _assign_version(self, staging: Path, card: Mapping[str, Any]) -> int:
        """Rename a new version to the next free number, even if another fit is finishing too."""
        version = max(self.versions(), default=0) + 1
        try:
            previous = self.current_version()
        except InputError:  # A new fit must be able to mend a damaged store.
            previous = None
        while True:
            facts = {
                "version": version,
                "previous": previous,
                "format": card.get("format", self.format_version),
                "city": self.city.fingerprint,
                "fitted_at": datetime.now(UTC).isoformat(timespec="seconds"),
            }
            write_text(staging / _CARD, json.dumps({**card, **facts}, indent=2, allow_nan=False))
            try:
                staging.rename(self._folder / str(version))
                return version
            except OSError:
                if not (self._folder / str(version)).exists():
                    raise
                version += 1


def _read_json(path: Path, *required: str) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except ValueError as error:
        raise _damaged(path, error) from None
    if not isinstance(document, dict) or not all(key in document for key in required):
        raise _damaged(path, f"it needs the keys {', '.join(required)}")
    return document


def _damaged(path: Path, cause: object) -> InputError:
    return InputError(f"{path} is damaged ({cause}): fit the model again, or use another version")

"""A fitted model that can be replaced while the service runs."""

from collections.abc import Callable
from functools import lru_cache
from typing import Generic, TypeVar

from goldenhour.base import InputError
from goldenhour.city import ModelStore
from goldenhour.runtime.errors import NotFoundError
from goldenhour.runtime.observability.logs import log
from goldenhour.runtime.observability.metrics import MODEL_VERSION

Model = TypeVar("Model")

POLL_SECONDS = 0.5
_VERSIONS_KEPT = 3


class ReloadingModel(Generic[Model]):
    """A store's current model, reloaded when it changes. Version 0 is the unfitted default.

    A version is loaded before it is served, so one that is damaged leaves the last in place.
    """

    def __init__(self, store: ModelStore, load: Callable[[int], Model]) -> None:
        self.store = store
        self._load = lru_cache(_VERSIONS_KEPT)(load)
        self.version = -1
        self.refresh()

    def refresh(self) -> None:
        if (version := self.store.current_version() or 0) != self.version:
            self._current = (version, self._load(version))
            self.version = version
            MODEL_VERSION.labels(self.store.kind).set(version)
            log.info("model in use", kind=self.store.kind, version=version)

    def get(self, version: int | None = None) -> tuple[int, Model]:
        """A version and its model: the current one, or the one that a long job began with."""
        current = self._current
        if version is None or version == current[0]:
            return current
        if version < 0:
            raise InputError(f"model_version: must not be negative, and is {version}")
        if version and version not in self.store.versions():
            raise NotFoundError(f"model_version: there is no {self.store.kind} model {version}")
        return version, self._load(version)

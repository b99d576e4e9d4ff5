"""Storing a city's calibrations, and the validations that measured their error.

A calibration is three models made from one log: of demand, of travel times, and of how the service
works. The last is stored here, and its card names the other two, so that they are undone together.
"""

from collections.abc import Mapping
from typing import Any

from goldenhour.base import InputError
from goldenhour.city.city import City
from goldenhour.city.storage.model_versions import ModelStore

FORMAT_VERSION = 1
_LINKED_KINDS = ("demand", "traveltime")
_ANY_FORMAT = 2**31
"""Accepts any format: models are only switched here, and their readers check the format."""
VALIDATED = "Validated"
"""The first word of a validated city's `validation_note`."""


class Calibrations(ModelStore):
    """The stored calibrations. Switching one also switches its demand and travel-time models."""

    def use(self, version: int | None) -> None:
        """Put a calibration and its models in use, or none. A model fitted since is left alone."""
        incoming = self.open(version).card["parts"] if version else {}
        outgoing = self.parts_in_use()
        for kind in _LINKED_KINDS:
            store, left = ModelStore(self.city, kind, _ANY_FORMAT), outgoing.get(kind)
            if kind in incoming:
                store.use(incoming[kind]["version"])
            elif left and store.current_version() == left["version"]:
                store.use(left["without"])
        super().use(version)

    def roll_back(self) -> int | None:
        """Restore the models in use before, even if fitted after an earlier calibration."""
        outgoing = self.parts_in_use()
        stores = {kind: ModelStore(self.city, kind, _ANY_FORMAT) for kind in _LINKED_KINDS}
        wanted = {kind: store.current_version() for kind, store in stores.items()}
        version = super().roll_back()
        for kind, store in stores.items():
            is_own = kind in outgoing and wanted[kind] == outgoing[kind]["version"]
            store.use(outgoing[kind]["before"] if is_own else wanted[kind])
        return version

    def parts_in_use(self) -> Mapping[str, Any]:
        try:
            stored = self.current()
        except InputError:  # Another version must be able to replace a damaged one.
            return {}
        return stored.card["parts"] if stored else {}


def calibrations(city: City) -> Calibrations:
    return Calibrations(city, "calibration", FORMAT_VERSION)


def has_current_fleet(city: City) -> bool:
    """Whether the `current` plan exists: the city is calibrated, or its hospitals have ambulances."""
    at_hospitals = any(each.ambulances for each in city.hospitals)
    return at_hospitals or calibrations(city).current_version() is not None


def validations(city: City) -> ModelStore:
    return ModelStore(city, "validation", FORMAT_VERSION)


def models_in_use(city: City) -> dict[str, int | None]:
    kinds = (*_LINKED_KINDS, "calibration")
    return {kind: ModelStore(city, kind, _ANY_FORMAT).current_version() for kind in kinds}


def validation_note(city: City) -> str:
    """The error last measured with the models now in use, in a sentence for any result to quote."""
    store = validations(city)
    if not (versions := store.versions()):
        return "This city is not validated: no figure has been compared with a real response."
    in_use = models_in_use(city), city.speeds.digest
    for version in reversed(versions):
        card = store.open(version).card
        if (card["models"], card["speeds"]) == in_use:
            return str(card["summary"])
    return "This city is not validated with the models now in use: run `goldenhour validate`."

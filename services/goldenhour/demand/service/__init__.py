"""The demand service: all that speaks gRPC."""

from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use

if TYPE_CHECKING:
    from goldenhour.demand.service.remote import RemoteDemand
else:
    __getattr__ = load_on_use(__name__)

"""Plans in gRPC messages. The service that finds them is in `planning`."""

from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use

if TYPE_CHECKING:
    from goldenhour.location.service.messages import plan_of, sites_of
else:
    __getattr__ = load_on_use(__name__)

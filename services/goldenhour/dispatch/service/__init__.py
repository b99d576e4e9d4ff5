"""The dispatch service: all that speaks gRPC or Kafka."""

from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use

if TYPE_CHECKING:
    from goldenhour.dispatch.service.kafka.roll_forward import roll_backup_forward
    from goldenhour.dispatch.service.storage.past_calls import has_calls, past_calls
else:
    __getattr__ = load_on_use(__name__)

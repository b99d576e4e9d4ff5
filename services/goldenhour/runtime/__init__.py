"""What every gRPC service needs in order to run: a process, limits, logs, a database and Kafka.

A `Service` subclass and settings go in, and a serving process comes out. Start at
`process/service`, then follow one RPC through `requests/admission_control`.
"""

from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use

if TYPE_CHECKING:
    from goldenhour.runtime.database.bulk_insert import Insert
    from goldenhour.runtime.database.engine import Database, Instant, holding
    from goldenhour.runtime.database.migrations import Migrations
    from goldenhour.runtime.database.postgres import SILENT_HOLDER_SECONDS
    from goldenhour.runtime.database.url import check_database
    from goldenhour.runtime.errors import AlreadyExistsError, BusyError, NotFoundError, StateError
    from goldenhour.runtime.errors import UnavailableError
    from goldenhour.runtime.jobs.worker_pool import JobService
    from goldenhour.runtime.jobs.worker_process import Job, Jobs
    from goldenhour.runtime.messaging import kafka, unreadable_batches
    from goldenhour.runtime.messaging.kafka import KafkaSettings
    from goldenhour.runtime.observability.logs import configure_logs, log
    from goldenhour.runtime.process.model_reload import POLL_SECONDS, ReloadingModel
    from goldenhour.runtime.process.server import Server
    from goldenhour.runtime.process.service import Runtime, Service
    from goldenhour.runtime.requests import fields
    from goldenhour.runtime.requests.authentication import Caller, Role
    from goldenhour.runtime.requests.broadcast import Broadcast
    from goldenhour.runtime.requests.concurrency_limits import RpcKind, rpc_kind
    from goldenhour.runtime.requests.fields import PROVENANCE_CODES, PROVENANCES, VEHICLE_CODES
    from goldenhour.runtime.requests.fields import VEHICLES, given
    from goldenhour.runtime.requests.geometry_messages import fill_line, line_coordinates
    from goldenhour.runtime.requests.geometry_messages import polygon_messages, ring_of
    from goldenhour.runtime.requests.request_context import current_caller, current_request
    from goldenhour.runtime.requests.request_context import request_id
    from goldenhour.runtime.requests.status_codes import status_of
    from goldenhour.runtime.settings import DatabaseSettings, Port, Section, Settings
else:
    __getattr__ = load_on_use(__name__)

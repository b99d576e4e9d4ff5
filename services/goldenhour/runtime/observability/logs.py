"""Structured logs: one JSON object a line on standard error, for our code and its libraries."""

import logging
import sys

import structlog
from structlog.typing import EventDict, FilteringBoundLogger, Processor

from goldenhour.runtime.requests.request_context import current_request

log: FilteringBoundLogger = structlog.get_logger()


def configure_logs(level: str) -> None:
    # Tracebacks are plain text, without the local variables that could hold a token.
    processors: list[Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True, key="time"),
        _add_request_id,
        structlog.processors.format_exc_info,
    ]
    render = structlog.processors.JSONRenderer()
    structlog.configure(
        processors=[*processors, render],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
        cache_logger_on_first_use=True,
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            processor=render, foreign_pre_chain=[*processors, structlog.stdlib.add_logger_name]
        )
    )
    # Libraries print requests and queries below this level.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)


def _add_request_id(_logger: object, _method: str, event: EventDict) -> EventDict:
    if request := current_request.get():
        event.setdefault("request_id", request.id)
    return event

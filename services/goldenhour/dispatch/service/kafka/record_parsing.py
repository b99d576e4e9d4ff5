"""Parsing a Kafka record, in protobuf or its JSON form, into a call or a unit's update."""

import codecs
import json
from contextlib import suppress
from typing import NamedTuple, TypeVar

from google.protobuf import json_format
from google.protobuf.message import DecodeError

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.base import InputError
from goldenhour.dispatch.service.requests import call_requests
from goldenhour.dispatch.service.requests.unit_requests import update_unit
from goldenhour.dispatch.service.storage.change import Change
from goldenhour.runtime import kafka

MAX_RECORD_BYTES = 65_536
Kind = TypeVar("Kind", pb.NewCall, pb.UnitUpdate)


class Parsed(NamedTuple):
    message: pb.NewCall | pb.UnitUpdate
    left_out: str = ""
    """What of a call's JSON could not be used. The patient does not wait for it to be mended."""


def parse(topic: str, key: bytes, value: bytes, name: str) -> Parsed:
    if not 0 < len(value) <= MAX_RECORD_BYTES:
        raise InputError(
            f"the record has {len(value):,} bytes, and must have 1 to {MAX_RECORD_BYTES:,}"
        )
    if topic.endswith(kafka.CALLS):
        call, left_out = _decoded(pb.NewCall, value)
        text = key.decode(errors="replace")
        from_key = text if text.isprintable() else key.hex()
        call.idempotency_key = call.idempotency_key or from_key or name
        return Parsed(call, left_out)
    update, left_out = _decoded(pb.UnitUpdate, value)
    if left_out:
        raise InputError(left_out)
    if not update.HasField("time"):
        raise InputError("time: is needed on Kafka, to tell an old update from a new one")
    return Parsed(update)


def apply(change: Change, message: pb.NewCall | pb.UnitUpdate) -> None:
    if isinstance(message, pb.NewCall):
        change.take(call_requests.take(message, change.rules), message.details)
    else:
        change.run(update_unit(message))


def _decoded(kind: type[Kind], value: bytes) -> tuple[Kind, str]:
    """The message, and what was left out. Protobuf too may start with a line break and a brace."""
    problem = f"the record is not a {kind.DESCRIPTOR.full_name} message, in protobuf or JSON"
    if (text := value.removeprefix(codecs.BOM_UTF8).lstrip()).startswith(b"{"):
        try:
            given = json.loads(text)
        except (ValueError, RecursionError) as error:
            problem = "the record is not valid JSON"
            if isinstance(error, json.JSONDecodeError):
                problem += f" at character {error.pos + 1}"
            if not value.startswith(b"\n"):
                raise InputError(problem) from None
        else:
            return _from_json(kind, given, problem)
    try:
        message = kind.FromString(value)
    except DecodeError:
        message = kind()
    if not message.ListFields():
        raise InputError(problem)
    return message, ""


def _from_json(kind: type[Kind], given: dict[str, object], problem: str) -> tuple[Kind, str]:
    """The message from its usable fields. Bad ones are only named: values may be personal."""
    message, bad = kind(), []
    for name, value in given.items():
        is_numbered = type(value) is int and name in ("idempotency_key", "idempotencyKey")
        field = {name: str(value) if is_numbered else value}
        try:
            message.MergeFrom(json_format.ParseDict(field, kind()))
        except Exception:  # The parser lets overflows and errors of encoding through.
            bad.append(ascii(name[:40]))
            if isinstance(value, dict):
                with suppress(Exception):
                    known = json_format.ParseDict(field, kind(), ignore_unknown_fields=True)
                    message.MergeFrom(known)
    left_out = f"the JSON has an unknown field or a wrong value in {', '.join(bad[:5])}" * bool(bad)
    if not message.ListFields():
        raise InputError(left_out or problem)
    return message, left_out

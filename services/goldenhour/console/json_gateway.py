"""The JSON gateway: each RPC as `POST /api/v1/{service}/{Rpc}`. Streams give a line a message."""

import json
from collections.abc import AsyncIterator
from typing import Any

import anyio
import grpc
from fastapi import APIRouter
from google.protobuf import json_format
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from goldenhour.base import InputError
from goldenhour.console.grpc_backend import SERVICES, Backend
from goldenhour.runtime import BusyError, NotFoundError, status_of

MAX_STREAMS = 256


def gateway(backend: Backend) -> APIRouter:
    router, waiting = APIRouter(), anyio.CapacityLimiter(MAX_STREAMS)

    async def read_line(stream: Any) -> str | None:
        """The next line. It is waited for in a thread, which cancelling the stream frees."""
        try:
            return await anyio.to_thread.run_sync(
                _next_line, stream, abandon_on_cancel=True, limiter=waiting
            )
        except BaseException:
            stream.cancel()
            raise

    async def lines(line: str | None, stream: Any) -> AsyncIterator[str]:
        try:
            while line:
                yield line
                line = await read_line(stream)
        except grpc.RpcError as error:
            code, details = status_of(error)
            yield json.dumps({"error": {"code": code.name, "message": details}}) + "\n"
        finally:
            stream.cancel()

    @router.post("/api/v1/{service}/{name}", include_in_schema=False)
    async def call(service: str, name: str, request: Request) -> Response:
        backend.admit(request)
        if service not in SERVICES or name not in SERVICES[service].methods_by_name:
            raise NotFoundError("there is no such RPC: see /openapi.json")
        method = SERVICES[service].methods_by_name[name]
        message = GetMessageClass(method.input_type)()
        try:
            json_format.Parse(await request.body() or b"{}", message)
        except (json_format.ParseError, ValueError, TypeError, RecursionError) as error:
            raise InputError(str(error).partition("\n")[0]) from None
        answer = await run_in_threadpool(backend.call, request, method, message)
        if not method.server_streaming:
            return Response(_as_json(answer), media_type="application/json")
        if not waiting.available_tokens:
            answer.cancel()
            raise BusyError(f"the console is at its limit of {MAX_STREAMS} streams")
        # Compression would hold lines back, so the stream says that it has none.
        headers = {"content-encoding": "identity", "x-accel-buffering": "no"}
        return StreamingResponse(
            lines(await read_line(answer), answer), 200, headers, "application/x-ndjson"
        )

    return router


def _next_line(stream: Any) -> str | None:
    message = next(stream, None)
    return None if message is None else _as_json(message) + "\n"


def _as_json(message: Message) -> str:
    fields = json_format.MessageToDict(
        message, always_print_fields_with_no_presence=True, preserving_proto_field_name=True
    )
    return json.dumps(fields, separators=(",", ":"))

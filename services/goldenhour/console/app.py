"""The console's FastAPI application: static pages, the JSON gateway and the OSRM endpoints."""

import json
from functools import cache
from importlib.metadata import distribution, version
from pathlib import Path

import grpc
from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from goldenhour.base import GoldenhourError, Vehicle
from goldenhour.console.basemap import city_document, junctions_document
from goldenhour.console.grpc_backend import HTTP_STATUSES, Backend
from goldenhour.console.json_gateway import gateway
from goldenhour.console.openapi import add_rpcs
from goldenhour.console.osrm.endpoints import osrm_routes
from goldenhour.console.request_checks import RequestChecks, refusal
from goldenhour.console.settings import ConsoleSettings
from goldenhour.runtime import NotFoundError, Role, Runtime, status_of

_MAPLIBRE = ("maplibre-gl.js", "maplibre-gl.css")


def build_app(runtime: Runtime, settings: ConsoleSettings) -> ASGIApp:
    app = FastAPI(title="Goldenhour", version=version("goldenhour"), docs_url=None, redoc_url=None)
    backend, city = Backend(runtime), runtime.city
    drawn = json.dumps(city_document(city) | {"tile_url": settings.tile_url}, separators=(",", ":"))

    @app.get("/api/v1/city", tags=["console"])
    def city_map(request: Request) -> Response:
        """The city's name and time zone, its roads as GeoJSON, and its hospitals."""
        backend.admit(request)
        return Response(drawn, media_type="application/json")

    @app.get("/api/v1/junctions/{vehicle}", tags=["console"])
    def junctions(vehicle: Vehicle, request: Request) -> dict[str, list[float]]:
        """Where each junction of a network is, in order of id."""
        backend.admit(request)
        return junctions_document(city, vehicle)

    @app.get("/api/v1/caller", tags=["console"])
    def caller(request: Request) -> dict[str, str | bool]:
        """The token's name, and whether it may make changes."""
        who = backend.admit(request)
        return {"name": who.name, "may_write": who.role >= Role.WRITE}

    @app.get("/vendor/{name}", include_in_schema=False)
    def vendor(name: str) -> FileResponse:
        if name not in _MAPLIBRE:
            raise NotFoundError("there is no such file")
        return FileResponse(str(distribution("maplibre").locate_file(f"maplibre/srcjs/{name}")))

    app.include_router(gateway(backend))
    app.include_router(osrm_routes(backend))
    app.mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True))
    for kind in (GoldenhourError, grpc.RpcError, RequestValidationError):
        app.add_exception_handler(kind, _failure)
    own_routes = app.openapi
    app.openapi = cache(lambda: add_rpcs(own_routes()))  # type: ignore[method-assign]
    is_open = runtime.authenticator.required or not runtime.settings.on_loopback
    return RequestChecks(
        GZipMiddleware(app, compresslevel=5), settings, only_local_names=not is_open
    )


def _failure(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return refusal(400, "INVALID_ARGUMENT", f"{first['loc'][-1]}: {first['msg']}")
    code, details = status_of(error)
    if isinstance(error, grpc.Call) and error.code() in HTTP_STATUSES:
        code, details = error.code(), error.details() or ""
    return refusal(HTTP_STATUSES.get(code, 500), code.name, details)

"""OpenAPI entries for the JSON gateway, generated from the protos and their comments."""

import json
from importlib.resources import files
from typing import Any

from google.protobuf.descriptor import Descriptor, FieldDescriptor

from goldenhour.api.channel import has_side_effects
from goldenhour.console.grpc_backend import SERVICES

_SCALARS = {
    FieldDescriptor.CPPTYPE_BOOL: "boolean",
    FieldDescriptor.CPPTYPE_DOUBLE: "number",
    FieldDescriptor.CPPTYPE_FLOAT: "number",
    FieldDescriptor.CPPTYPE_INT32: "integer",
    FieldDescriptor.CPPTYPE_UINT32: "integer",
}
"""Protobuf's JSON writes any other as a string: 64-bit numbers, and bytes in base64."""
_WELL_KNOWN: dict[str, dict[str, Any]] = {
    "google.protobuf.Timestamp": {"type": "string", "format": "date-time"},
    "google.protobuf.Duration": {"type": "string", "examples": ["3600s"]},
    "google.protobuf.Struct": {"type": "object"},
}
_ERROR = {
    "type": "object",
    "properties": {"code": {"type": "string"}, "message": {"type": "string"}},
}


def add_rpcs(document: dict[str, Any]) -> dict[str, Any]:
    comments = json.loads((files("goldenhour.api.v1") / "comments_pb2.json").read_text())
    components = document.setdefault("components", {})
    schemas = components.setdefault("schemas", {})
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    document["security"] = [{"token": []}, {}]

    def of_message(message: Descriptor) -> dict[str, Any]:
        name = message.full_name
        if name not in _WELL_KNOWN and name not in schemas:
            schemas[name] = {"type": "object", "description": comments.get(name, "")}
            schemas[name]["properties"] = {each.name: of_field(each) for each in message.fields}
        return _WELL_KNOWN.get(name) or {"$ref": f"#/components/schemas/{name}"}

    def of_field(field: FieldDescriptor) -> dict[str, Any]:
        one: dict[str, Any] = {"type": _SCALARS.get(field.cpp_type, "string")}
        if field.message_type:
            one = of_message(field.message_type)
        elif field.enum_type:
            one["enum"] = list(field.enum_type.values_by_name)
        schema = {"type": "array", "items": one} if field.is_repeated else one
        return schema | {"description": comments.get(field.full_name, "")}

    for name, service in SERVICES.items():
        for rpc in service.methods:
            kind = "application/x-ndjson" if rpc.server_streaming else "application/json"
            role = "write" if has_side_effects(rpc) else "read"
            operation = {
                "operationId": f"{name}{rpc.name}",
                "tags": [name],
                "description": f"{comments[rpc.full_name]} It needs the {role} role.",
                "requestBody": {
                    "content": {"application/json": {"schema": of_message(rpc.input_type)}}
                },
                "responses": {
                    "200": {
                        "description": "The answer.",
                        "content": {kind: {"schema": of_message(rpc.output_type)}},
                    },
                    "default": {
                        "description": "The gRPC status.",
                        "content": {"application/json": {"schema": _ERROR}},
                    },
                },
            }
            document["paths"][f"/api/v1/{name}/{rpc.name}"] = {"post": operation}
    return document

"""A short way to talk to a running dispatch service."""

from goldenhour.api.v1 import dispatch_pb2


class DispatchClient:
    """`dispatch.TakeCall(call=...)` sends that request."""

    def __init__(self, server, token=None):
        self.stub = server.ready().client(token).dispatch

    def __getattr__(self, name):
        return lambda **fields: getattr(self.stub, name)(
            getattr(dispatch_pb2, f"{name}Request")(**fields)
        )

    def take(self, key, north=0.0, **more):
        return self.TakeCall(call={"idempotency_key": key, "location": at(north)} | more).call

    def units(self, **norths):
        self.UpdateUnits(
            updates=[{"unit_id": name, "position": at(north)} for name, north in norths.items()]
        )

    def get(self, call):
        return self.GetCall(call_id=call.id).call


def at(north):
    return {"lat": 23.78 + north, "lon": 90.40}

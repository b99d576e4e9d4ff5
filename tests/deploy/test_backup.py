"""The manual's backup and restore, while the service runs."""

import pytest

from goldenhour.api.v1 import dispatch_pb2
from tests.support.processes import Served, backup_of

pytestmark = pytest.mark.deploy


def test_a_backup_restores_calls_and_their_keys(town, database, postgres, tmp_path):
    settings = {"city": town.folder, "routing_address": "127.0.0.1:1"}
    take = dispatch_pb2.TakeCallRequest(call={"idempotency_key": "k", "details": {"name": "রহিম"}})
    with Served(tmp_path, "dispatch", database=database, **settings) as server:
        server.ready().client().dispatch.TakeCall(take)
        restored = backup_of(database, postgres, tmp_path, "backup")
    with Served(tmp_path, "dispatch", database=restored, **settings) as server:
        dispatch = server.ready().client().dispatch
        assert dispatch.TakeCall(take).repeated
        assert dispatch.ListCalls(dispatch_pb2.ListCallsRequest()).calls[0].details.name == "রহিম"

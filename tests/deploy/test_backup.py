"""The manual's backup and restore, while the service runs."""

import sqlite3
from contextlib import closing

import pytest

from goldenhour.api.v1 import dispatch_pb2
from tests.support.deploy import tool
from tests.support.processes import Served

pytestmark = pytest.mark.deploy


def test_a_backup_restores_calls_and_their_keys(town, database, postgres, tmp_path):
    settings = {"city": town.folder, "routing_address": "127.0.0.1:1"}
    take = dispatch_pb2.TakeCallRequest(call={"idempotency_key": "k", "details": {"name": "রহিম"}})
    with Served(tmp_path, "dispatch", database=database, **settings) as server:
        server.ready().client().dispatch.TakeCall(take)
        if database.startswith("postgresql"):
            restored = postgres.new_database()
            tool(
                postgres.bin / "pg_dump", "--format=custom", "--file", tmp_path / "backup", database
            )
            tool(postgres.bin / "pg_restore", "--dbname", restored, tmp_path / "backup")
        else:
            restored = tmp_path / "backup.db"
            with closing(sqlite3.connect(database)) as connection:
                connection.execute("VACUUM INTO ?", [str(restored)])
    with Served(tmp_path, "dispatch", database=restored, **settings) as server:
        dispatch = server.ready().client().dispatch
        assert dispatch.TakeCall(take).repeated
        assert dispatch.ListCalls(dispatch_pb2.ListCallsRequest()).calls[0].details.name == "রহিম"

"""A database of schema 0001, as its release left it with a call in every status. Never change it."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.dispatch.core.records import Status
from goldenhour.dispatch.service.server import DispatchService
from goldenhour.dispatch.service.storage import from_messages, to_messages
from goldenhour.runtime.database.engine import Database
from goldenhour.runtime.database.migrations import Migrations
from tests.support.cli import run_json
from tests.support.core import Core
from tests.support.dispatch_client import DispatchClient
from tests.support.processes import Served, eventually

HERE = Path(__file__).parent


@pytest.fixture
def old_rows(database, tmp_path):
    """They are put into a database of each kind that has had the first migration alone."""
    (first := tmp_path / "first").mkdir()
    shutil.copy(next(DispatchService.migrations.folder.glob("0001_*.py")), first)
    Migrations("dispatch", first).upgrade(Database(database))
    rows = {}
    with (
        closing(sqlite3.connect(shutil.copy(HERE / "schema_0001" / "state.db", first))) as old,
        Database(database).write() as new,
    ):
        old.row_factory = sqlite3.Row
        for name in ("calls", "units", "events"):
            rows[name] = [dict(each) for each in old.execute(f"SELECT * FROM {name}")]
            new.execute(sa.table(name, *map(sa.column, rows[name][0])).insert(), rows[name])
    return rows


def test_every_call_opens_whole_and_goes_on(old_rows, database, tmp_path):
    assert run_json("migrate", "--database", database)["applied"]["dispatch"] == ["0002", "0003"]
    city = shutil.copytree(HERE / "version_1" / "city", tmp_path / "city")
    settings = {"database": database, "retention_days": 36_500, "routing_address": "127.0.0.1:1"}
    old = {row["idempotency_key"]: pb.Call.FromString(row["body"]) for row in old_rows["calls"]}
    with Served(tmp_path, "dispatch", city=city, **settings) as server:
        dispatch = DispatchClient(server)
        for key, was in old.items():
            call = dispatch.get(was)
            assert call.details.notes == "বাজারের পাশে" * bool(was.unit_id)
            if key != "offered":
                assert call.unit_ids == [was.unit_id] * bool(was.unit_id)
                assert [getattr(call, f.name) for f, _ in was.ListFields()] == [
                    value for _, value in was.ListFields()
                ]
        events = next(dispatch.Watch(cursor=0)).events[: len(old_rows["events"])]
        assert list(events) == [pb.Event.FromString(row["body"]) for row in old_rows["events"]]
        eventually(lambda: dispatch.get(old["offered"]).passed_unit_ids == ["offered"])
        assert dispatch.get(old["waiting"]).overdue
        again = {"idempotency_key": "waiting", "location": old["waiting"].location}
        assert dispatch.TakeCall(call=again).repeated

        added = dispatch.Assign(call_id=old["on scene"].id, unit_id="spare", add=True).call
        assert added.unit_ids == ["on scene", "spare"]
        dispatch.Advance(call_id=old["transporting"].id, status="CALL_STATUS_HANDED_OVER")
        dispatch.Correct(call_id=old["closed"].id, status="CALL_STATUS_TRANSPORTING")
        dispatch.Reopen(call_id=old["cancelled"].id)
        for key in ("en route", "on scene", "transporting", "closed"):
            dispatch.Advance(call_id=old[key].id, status="CALL_STATUS_CLOSED")
        assert [each.call_id for each in dispatch.ListUnits().units] == [""] * len(
            old_rows["units"]
        )


@pytest.mark.parametrize(
    ("units", "edit", "status", "parts"),
    [
        ("a", {"status": pb.CALL_STATUS_ON_SCENE}, Status.ON_SCENE, {"a": Status.ON_SCENE}),
        ("a", {"status": pb.CALL_STATUS_CANCELLED}, Status.CANCELLED, {"a": Status.CANCELLED}),
        ("a", {"status": pb.CALL_STATUS_WAITING, "unit_id": ""}, Status.WAITING, {}),
        (
            "a",
            {"status": pb.CALL_STATUS_OFFERED, "unit_id": "c"},
            Status.OFFERED,
            {"c": Status.OFFERED},
        ),
        (
            "",
            {"status": pb.CALL_STATUS_OFFERED, "unit_id": "c"},
            Status.OFFERED,
            {"c": Status.OFFERED},
        ),
        (
            "ab",
            {"status": pb.CALL_STATUS_CLOSED},
            Status.EN_ROUTE,
            {"a": Status.CLOSED, "b": Status.EN_ROUTE},
        ),
    ],
)
def test_an_older_replicas_change_during_an_upgrade_is_the_first_units(units, edit, status, parts):
    """It changes the fields that it knows, and passes the others on as they were."""
    core = Core()
    core.units(a=1, b=2)
    core.take("call")
    for name in units:
        core.assign("call", name, Status.EN_ROUTE, add=True)
    message = to_messages.of_call(core.calls["call"], core.rules, core.now)
    for field, value in edit.items():
        setattr(message, field, value)
    call = from_messages.call(message)
    assert (call.status, {each.unit_id: each.status for each in call.assignments}) == (
        status,
        parts,
    )

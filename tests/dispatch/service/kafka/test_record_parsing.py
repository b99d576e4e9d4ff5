"""Kafka values, in protobuf and in JSON."""

import pytest

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.base.errors import InputError
from goldenhour.dispatch.service.kafka.record_parsing import parse

PLACE = {"lat": 23.78, "lon": 90.4}


@pytest.mark.parametrize("lead", [b"", b"\xef\xbb\xbf", b"\n  "])
@pytest.mark.parametrize("name", [b"units_needed", b"unitsNeeded"])
def test_json_gives_the_same_call_as_protobuf(lead, name):
    value = lead + b'{"location": {"lat": 23.78, "lon": "90.4"}, "%s": 2}\r\n' % name
    call = pb.NewCall(idempotency_key="key", location=PLACE, units_needed=2)
    assert parse("calls", b"key", value, "") == (call, "")


@pytest.mark.parametrize("key", ["k" * ord("{"), '{"a": 1}'.ljust(ord(" "))])
def test_protobuf_that_starts_like_json_is_still_protobuf(key):
    call = pb.NewCall(idempotency_key=key, location=PLACE)
    assert call.SerializeToString().lstrip().startswith(b"{")
    assert parse("calls", b"", call.SerializeToString(), "").message == call


def test_a_call_with_a_bad_field_is_taken_and_the_field_is_named_without_its_value():
    value = b'{"location": {"lat": 23.78, "lon": 90.4}, "prioirty": 1, "details": "A name"}'
    call, left_out = parse("calls", b"", value, "calls:0:7")
    assert call == pb.NewCall(idempotency_key="calls:0:7", location=PLACE)
    assert left_out.endswith("in 'prioirty', 'details'")


@pytest.mark.parametrize(
    "odd", [b'"vehicle": 1e999', b'"\\ud83d": 1', b'"details": "\\ud83d"', b'"priority": [{}]']
)
def test_a_call_keeps_its_numbered_key_and_its_place_whatever_else_it_has(odd):
    value = b'{"idempotency_key": 12, "location": {"lat": 23.78, "lon": 90.4, "accuracy": 5}, %s}'
    call, left_out = parse("calls", b"", value % odd, "")
    assert call == pb.NewCall(idempotency_key="12", location=PLACE)
    assert "in 'location', " in left_out


@pytest.mark.parametrize(
    ("topic", "value", "cause"),
    [
        ("calls", b'{"priority": 1', "not valid JSON at character 15"),
        ("calls", b'{"a":' * 10_000, "not valid JSON"),
        ("calls", b"{}", "not a goldenhour.dispatch.v1.NewCall message"),
        ("unit-updates", b'{"unit_id": "a", "call_status": "ON SCENE"}', "in 'call_status'"),
        ("unit-updates", b'{"unit_id": "a"}', "time: is needed"),
    ],
    ids=range(5),
)
def test_an_unusable_value_names_its_cause(topic, value, cause):
    with pytest.raises(InputError, match=cause):
        parse(topic, b"", value, "")

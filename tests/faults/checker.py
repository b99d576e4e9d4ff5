"""What really happened, from the clients' acknowledgements, the database and the topics alone."""

from collections import Counter

import psycopg

from goldenhour.api.v1 import records_pb2 as pb
from tests.support.traffic import read_topic


def audit(acknowledged, database, broker):
    """Counts of what was found, and the names of those that should have been zero."""
    published = {}
    for value in read_topic(broker, "dispatch-events"):
        published.setdefault(pb.Event.FromString(value).sequence, set()).add(value)
    with psycopg.connect(database) as connection:
        calls = connection.execute("SELECT idempotency_key, status FROM calls").fetchall()
        history = dict(connection.execute("SELECT sequence, body FROM events ORDER BY sequence"))
    unit_of, call_of, assigned, latest, counts, bad = {}, {}, set(), 0, Counter(), Counter()
    for event in map(pb.Event.FromString, history.values()):
        call = event.call
        bad["dated out of order"] += event.time.seconds < latest - 30
        bad["set aside"] += event.kind == pb.EVENT_KIND_DEAD_LETTER
        latest = max(latest, event.time.seconds)
        if event.kind == pb.EVENT_KIND_CALL_OFFERED:
            bad["assigned twice at once"] += call.id in unit_of
            bad["unit booked twice"] += call.unit_id in call_of
            counts["by straight line"] += call.assignment.straight_line
            unit_of[call.id], call_of[call.unit_id] = call.unit_id, call.id
            assigned.add(call.idempotency_key)
        elif event.kind in (pb.EVENT_KIND_CALL_RELEASED, pb.EVENT_KIND_CALL_ENDED):
            bad["offer lapsed"] += event.kind == pb.EVENT_KIND_CALL_RELEASED
            call_of.pop(unit_of.pop(call.id, None), None)
    keys, closed = {key for key, _ in calls}, {key for key, status in calls if status == "closed"}
    bad |= {
        "not stored": len(acknowledged.keys() - keys),
        "stored twice": len(calls) - len(keys),
        "not assigned": len(acknowledged.keys() - assigned),
        "not closed": len(keys - closed),
        "not published": sum(published.get(n) != {bytes(body)} for n, body in history.items()),
        "published but not stored": len(published.keys() - history.keys()),
    }
    counts |= {"acknowledged": len(acknowledged), "stored": len(calls), "events": len(history)}
    return dict(counts), {name: count for name, count in bad.items() if count}


def longest_gap(acknowledged, offered, start, end, counted_from=None):
    """From sending a call to reading its offer, among the calls that were sent in a span of time."""
    sent = {key: when for key, when in acknowledged.items() if start <= when < end}
    assert sent
    return max(offered[key] - max(when, counted_from or 0) for key, when in sent.items())

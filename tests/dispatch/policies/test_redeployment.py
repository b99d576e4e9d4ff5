"""Three posts on a line, 15 minutes apart, each with its own calls and 10 minutes to reach them."""

import math

import numpy as np
import pytest

from goldenhour.dispatch.policies.coverage import chance_in_time
from goldenhour.dispatch.policies.redeployment import Outlook, Redeployment, Standby

POSTS = {"West": 0, "Middle": 15, "East": 30}
POLICY = Redeployment(max_seconds=1200, max_return_seconds=3600, rest_seconds=1800, min_saving=0.02)


def outlook(calls=(2, 2, 2), busy=1, rested=math.inf, moving=(), **minutes):
    """Each unit is so many minutes along the line."""
    posts = np.array(list(POSTS.values()))
    rows, free = posts.tolist(), []
    for name, where in minutes.items():
        rows += [where] * (where not in rows)
        drives = None if name in moving else 60.0 * abs(posts - where)
        free.append(Standby(name, rows.index(where), drives, rested))
    chances = chance_in_time(60.0 * abs(np.array(rows)[:, None] - posts), 600)
    return Outlook(list(POSTS), chances, np.array(calls, float), free, busy)


def moves(seen, policy=POLICY):
    return [(each.unit, seen.posts[each.post]) for each in policy.moves(seen)]


def test_a_spare_unit_covers_a_bare_post_and_says_why():
    (move,) = POLICY.moves(outlook(a=0, b=15, c=15))
    assert (move.post, move.drive_seconds) == (2, 900)
    assert move.reason == (
        "East has no free unit, and is 15 min away. Middle is left with 1 free unit. "
        f"About {move.gain:.1%} more of the calls would be reached in time."
    )
    assert moves(outlook(a=0, b=15, c=30)) == []


def test_a_unit_on_its_way_counts_at_its_post_and_is_not_turned_round():
    assert moves(outlook(a=0, b=15, c=15, d=30, moving="d")) == []
    assert moves(outlook(a=0, b=15, c=15, moving="bc")) == []


def test_each_limit_holds_a_move_back():
    assert moves(outlook(a=0, b=15, c=15, rested=1799)) == []
    assert len(moves(outlook(a=0, b=15, c=15, rested=1800))) == 1
    assert moves(outlook(a=0, b=15, c=15), Redeployment(max_seconds=899)) == []
    assert moves(outlook(calls=(0.02, 0.02, 0.02), a=0, b=15, c=15)) == []


def test_of_those_at_one_post_the_longest_rested_goes():
    seen = outlook(a=0, b=15, c=15, d=15)
    for longest in (1, 2, 3):
        rests = [
            each._replace(rested_seconds=2000 + (n == longest)) for n, each in enumerate(seen.free)
        ]
        again = Outlook(seen.posts, seen.chances, seen.calls_per_hour, rests, 1)
        assert moves(again)[0] == ("abcd"[longest], "East")


def test_a_freed_unit_always_gets_a_post_and_two_do_not_get_the_same():
    assert moves(outlook(calls=(0, 0, 0), a=7, rested=0))[0][0] == "a"
    assert sorted(post for _, post in moves(outlook(a=15, b=14, c=16))) == ["East", "West"]
    assert moves(outlook(a=0, b=-100)) == [("b", "West"), ("a", "Middle")]


def test_a_long_drive_counts_against_a_slightly_better_post():
    assert moves(outlook(calls=(4, 4, 4.4), a=15, b=8)) == [("b", "West")]
    assert moves(outlook(calls=(4, 4, 4.4), a=15, b=22)) == [("b", "East")]
    assert moves(outlook(calls=(2, 4, 8), a=15, b=8)) == [("b", "East")]


def test_a_busy_fleet_doubles_up_where_the_calls_are():
    assert moves(outlook(calls=(3, 0, 1), busy=0, a=0, b=15.1))[0] == ("b", "East")
    assert moves(outlook(calls=(3, 0, 1), busy=8, a=0, b=15.1))[0] == ("b", "West")


def test_a_unit_with_no_route_to_any_post_gets_no_move():
    seen = outlook(a=7)
    seen.free[0].drive_seconds[:] = math.inf
    assert moves(seen) == []


@pytest.mark.parametrize(
    ("fleet", "post", "problem"),
    [
        ({"a": 15, "b": 15, "c": 0}, 1, "it is already at Middle"),
        ({"a": 15, "b": 15, "c": 0, "rested": 60}, 2, "it was last moved under 30 min ago"),
        ({"a": 0, "b": 0}, 2, "it cannot reach East within 20 min"),
        ({"a": 15, "b": 30, "c": 0}, 2, "it now covers more at Middle"),
        ({"a": 14, "b": 15, "c": 30}, 2, "it is now needed more at West"),
    ],
)
def test_a_review_says_why_a_move_no_longer_holds(fleet, post, problem):
    seen = outlook(**fleet)
    assert POLICY.review(seen, seen.free[0], post) == problem


@pytest.mark.parametrize("seed", range(20))
def test_the_first_suggestion_always_passes_its_review(seed):
    random = np.random.default_rng(seed)
    places = random.choice([0, 15, 15, 15, 30, 7, 40], 4).tolist()
    seen = outlook(random.uniform(0, 9, 3), seed % 5, a=7, **dict(zip("bcde", places, strict=True)))
    first = next(POLICY.moves(seen))
    mover = next(each for each in seen.free if each.unit == first.unit)
    assert POLICY.review(seen, mover, first.post) == first

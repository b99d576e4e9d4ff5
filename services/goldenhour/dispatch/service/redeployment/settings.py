"""The settings of coverage and redeployment, and the posts that they name."""

from typing import Annotated

from pydantic import Field

from goldenhour import location
from goldenhour.base import InputError, Point, Vehicle
from goldenhour.city import City
from goldenhour.dispatch.core.advice.coverage_survey import CoverageRules, Post
from goldenhour.dispatch.core.hospitals import unique_ids
from goldenhour.dispatch.policies.redeployment import Redeployment
from goldenhour.routing import Snapper
from goldenhour.runtime import Section

MAX_POSTS = 500
Minutes = Annotated[float, Field(ge=0, le=1440)]


class RedeploymentSettings(Section):
    coverage_minutes: Annotated[Minutes, Field(gt=0)] = 20.0
    redeployment: bool | None = None
    """By default on if the posts are named."""
    posts: str = ""
    """A plan, a table of sites, or by default the city's current fleet."""
    move_max_minutes: Minutes = Redeployment.max_seconds / 60
    move_max_return_minutes: Minutes = Redeployment.max_return_seconds / 60
    move_rest_minutes: Minutes = Redeployment.rest_seconds / 60
    move_min_saving: Annotated[float, Field(ge=0, le=1000)] = Redeployment.min_saving

    def rules_for(self, city: City) -> tuple[CoverageRules, Vehicle]:
        """The rules, and whose patients are covered: those of the plan's vehicle, or else vans'."""
        policy = Redeployment(
            60 * self.move_max_minutes,
            60 * self.move_max_return_minutes,
            60 * self.move_rest_minutes,
            self.move_min_saving,
        )
        is_on = bool(self.posts) if self.redeployment is None else self.redeployment
        posts, vehicle = self._posts(city) if is_on else ({}, Vehicle.VAN)
        return CoverageRules(60 * self.coverage_minutes, posts, policy), vehicle

    def _posts(self, city: City) -> tuple[dict[str, Post], Vehicle]:
        try:
            plan = location.load_plan(self.posts or "current", city)
            if len(plan.outposts) > MAX_POSTS:
                raise InputError(f"{len(plan.outposts):,} posts are over the limit of {MAX_POSTS}")
            points = [Point(each.lat, each.lon) for each in plan.outposts]
            roads = map(Snapper(city.networks[plan.vehicle]).snap, points)
            posts = [Post(p, Point(r.lat, r.lon)) for p, r in zip(points, roads, strict=True)]
        except InputError as error:
            raise InputError(f"GOLDENHOUR_POSTS: {error}") from None
        given = [each.name or f"Post {n}" for n, each in enumerate(plan.outposts, 1)]
        order = sorted(range(len(given)), key=lambda n: given.index(given[n]) < n)
        names = unique_ids(given[n] for n in order)  # Repeats last, so none takes another's name.
        return {name: posts[n] for n, name in sorted(zip(order, names, strict=True))}, plan.vehicle

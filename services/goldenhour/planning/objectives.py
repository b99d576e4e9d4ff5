"""Finds a plan for any objective, by handing the question to the model for it."""

from collections.abc import Callable

from goldenhour.base import InputError, Progress
from goldenhour.location import (
    Assumptions,
    Effort,
    Goal,
    Method,
    Objective,
    Plan,
    Planner,
    Question,
    plan_to_cover,
)
from goldenhour.simulation import Settings


def plan_for(
    planner: Planner,
    goal: Goal,
    question: Question,
    assumptions: Assumptions | None = None,
    effort: Effort | None = None,
    settings: Settings | None = None,
    progress: Progress | None = None,
    on_better: Callable[[Plan], None] | None = None,
) -> Plan:
    """The best plan found for a goal. A time limit or a stop gives the best so far.

    `settings` are the simulator's rules for `on-time`, with `sampled` travel unless they say.
    """
    assumptions, effort = assumptions or Assumptions(), effort or Effort()
    progress = progress or Progress()
    if settings is not None and goal.objective is not Objective.ON_TIME:
        raise InputError("--scenario goes with --objective on-time, which is the one simulated")
    if goal.objective is Objective.DRIVING:
        return planner.plan(question, assumptions, effort, progress, on_better)
    if effort.method != Method.SEARCH:
        raise InputError(f"--method {effort.method} minimises driving, not {goal.objective}")
    if assumptions.mean_cost:
        raise InputError("--mean-cost goes with --objective driving")
    if (limit := effort.time_limit_seconds) is not None and not limit > 0:
        raise InputError(f"--time-limit must be above zero, not {limit}")
    if goal.objective is not Objective.ON_TIME:
        return plan_to_cover(planner, goal, question, assumptions, effort, progress, on_better)
    from goldenhour.planning.on_time.on_time_plan import plan_on_time  # It loads the simulator.

    settings = settings or Settings()
    return plan_on_time(planner, goal, question, assumptions, effort, settings, progress, on_better)


def warm_up_objectives(planner: Planner) -> None:
    """Load or compile every kernel, given a very small city."""
    question, assumptions = Question(2), Assumptions(scenarios=2)
    effort, settings = Effort(thoroughness=0.01), Settings(days=1, replications=1)
    plan_for(planner, Goal(Objective.COVERAGE, 1440), question, assumptions, effort)
    plan_for(planner, Goal(Objective.ON_TIME), question, assumptions, effort, settings)

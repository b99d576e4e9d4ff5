"""Where to put ambulance outposts.

A planner's question, demand and travel times go in. A `Plan` comes out, with its `robust_cost`
and a `lower_bound` on that of any other. Start at `planner`, then `solvers/run_solver`.
"""

from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use

if TYPE_CHECKING:
    from goldenhour.location.covering.covering_plan import plan_to_cover
    from goldenhour.location.covering.shortlist import shortlist
    from goldenhour.location.covering.zone_floor import floors_within_reach, shares_listed
    from goldenhour.location.covering.zone_floor import zones_below
    from goldenhour.location.lower_bound.certify import prove_lower_bound
    from goldenhour.location.planner import Planner, Siting, split_by_load, trace_curve
    from goldenhour.location.plans.assessment import DEFAULT_WITHIN_SECONDS, Assessment, assess
    from goldenhour.location.plans.goal import Goal, Objective, Score, ZoneShare
    from goldenhour.location.plans.plan import Ending, Method, Outpost, Plan, Run
    from goldenhour.location.plans.plan_file import check_plan, check_plan_path, plan_document
    from goldenhour.location.plans.plan_file import plan_from_document, save_plan
    from goldenhour.location.plans.plan_map import draw_plans
    from goldenhour.location.plans.question import Assumptions, Question
    from goldenhour.location.plans.sites import AMBULANCES, current_plan
    from goldenhour.location.plans.sites import hospitals_plan, load_plan, read_sites, sites_in
    from goldenhour.location.problem.edge_and_demand_tables import nodes_named, read_problem
    from goldenhour.location.problem.problem import EXISTING, FIXED, Rules
    from goldenhour.location.robust_cost.worst_scenario import scenario_costs, seconds_per_trip
    from goldenhour.location.solvers.incumbent import Incumbent
    from goldenhour.location.solvers.run_solver import Effort, evaluate, solve, warm_up_solvers
else:
    __getattr__ = load_on_use(__name__)

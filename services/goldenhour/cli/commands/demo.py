"""`goldenhour demo`: plan and simulate a fleet in the generated stand-in city."""

from pathlib import Path
from typing import Annotated

import typer

from goldenhour.cli.options import JsonOption, SeedOption
from goldenhour.cli.output import print_json, say, say_saved, warn
from goldenhour.cli.progress import progress_bars

OutOption = Annotated[Path, typer.Option(metavar="DIR", help="For the city, plan and map.")]


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    out: OutOption = Path("demo"),
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    """Place a generated city's ambulances afresh, and simulate that beside its hospitals' fleet."""
    from goldenhour.cli.show.simulation import change_document, print_results, result_document
    from goldenhour.demand import load_demand
    from goldenhour.location import (
        Assumptions,
        Effort,
        Planner,
        Question,
        assess,
        current_plan,
        draw_plans,
        plan_document,
        save_plan,
    )
    from goldenhour.plots import save_figure
    from goldenhour.simulation import Settings, Simulator
    from goldenhour.traveltime import load_travel_times, make_standin

    files = {"city": out / "city", "plan": out / "plan.json", "map": out / "map.png"}
    with progress_bars() as progress:
        city = make_standin(files["city"], seed, progress=progress)
        times, demand, today = load_travel_times(city), load_demand(city), current_plan(city)
        planner, assumptions = Planner(city, times, demand), Assumptions(seed=seed)
        question = Question(len(today.outposts), ambulances=today.ambulances)
        plan = planner.plan(question, assumptions, Effort(seed=seed), progress)
        simulator, settings = Simulator(city, times, demand), Settings(seed=seed, replications=3)
        before, after = (simulator.run(each, settings, progress) for each in (today, plan))
        progress.report("Drawing the map")
        titles = {
            f"Today: {len(today.outposts)} hospitals": today,
            f"Planned: {len(plan.outposts)} outposts": plan,
        }
        maps = {title: assess(planner, each, assumptions) for title, each in titles.items()}
        save_plan(plan, files["plan"])
        save_figure(draw_plans(city, demand.zones, maps), files["map"])
    warn(*dict.fromkeys((*city.warnings, *before.warnings, *after.warnings)))
    if json:
        runs = {"current": result_document(before), "planned": result_document(after)}
        saved = {"files": {name: str(path) for name, path in files.items()}, "generated": True}
        print_json(
            {"plan": plan_document(plan), "change": change_document(before, after)} | runs | saved
        )
        return
    print_results({"At hospitals": before, "At outposts": after})
    gap = plan.run.gap if plan.run else 1
    say(f"The plan costs at most {gap:.1%} more than the best possible.")
    say_saved(*files.values())

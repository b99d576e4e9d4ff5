"""How much demand do vans miss, and how much faster are small ambulances?"""

from goldenhour.base import Vehicle
from goldenhour.demand import van_access
from goldenhour.plots import bar_chart
from goldenhour.studies.section import Section, change_in_words, in_minutes, with_interval
from goldenhour.studies.study_context import StudyContext, overload_note


def run(context: StudyContext) -> Section:
    section = Section(
        "How much demand do vans miss, and how much faster are small ambulances?",
        "Both vehicles' demand is spread over the lanes to see what lies off the vans' roads. The two "
        "vehicles are then simulated on identical calls, at the same speeds on the same roads.",
        header=["Sites", "Vehicle", "Median minutes", "Low", "High", "Mean drive", "Mean walk"],
    )
    access = van_access(context.city, context.demand)
    walks = ", ".join(
        f"{share:.0%} is over {meters:g} m" for meters, share in access.beyond_walk.items()
    )
    section.findings.append(
        f"{access.off_van_nodes:.0%} of demand is nearest to a junction that vans cannot reach. That depends "
        f"on how finely lanes are mapped: by distance from a van's road, {walks}."
    )
    van, small = context.plan(), context.plan(vehicle=Vehicle.SMALL, patients=Vehicle.VAN)
    pairs = {"today's sites": (context.today, context.today)} if context.today else {}
    pairs[f"{context.outposts} planned outposts"] = (van, small)
    bars: dict[str, list[float]] = {"Van": [], "Small ambulance": []}
    for sites, plans in pairs.items():
        before, after = runs = [
            context.simulate(p, vehicle=v) for p, v in zip(plans, Vehicle, strict=True)
        ]
        change = change_in_words(after.response.median, before.response.median)
        section.findings += [
            f"From {sites}, small ambulances' median response is {change} than vans'."
        ]
        section.findings += overload_note(
            {f"{name} at {sites}": r for name, r in zip(bars, runs, strict=True)}
        )
        for name, each in zip(bars, runs, strict=True):
            parts = in_minutes(each.drive.mean), in_minutes(each.access.mean)
            section.rows.append([sites, name, *with_interval(each.response.median), *parts])
            bars[name].append(in_minutes(each.response.median) or 0)
    chart = bar_chart(list(pairs), bars, "Median response, minutes")
    section.add_picture("Median response by vehicle", chart)
    maps = context.maps({"Vans": van, "Small ambulances": small})
    section.add_picture("Where the outposts are", maps)
    return section

"""What do today's hospitals achieve, and what comes of moving, adding or redesigning outposts?"""

from dataclasses import replace

from goldenhour.location import Plan, Question
from goldenhour.plots import bar_chart
from goldenhour.studies.section import Section, as_text, change_in_words, in_minutes, with_interval
from goldenhour.studies.study_context import StudyContext, overload_note

_AMBULANCES_A_NEW_OUTPOST = 2
_HEADER = ("Plan", "Outposts", "Ambulances", "Median minutes", "Low", "High", "90th percentile")


def run(context: StudyContext) -> Section:
    section = Section(
        "What do today's hospitals achieve, and what comes of moving, adding or redesigning outposts?",
        "Each plan is made for rush hour and simulated for a week on the same calls. Moved outposts "
        f"share the ambulances of those that close, an added one has {_AMBULANCES_A_NEW_OUTPOST}, and "
        "each outpost of a new design has 7. In a changed plan, hospitals that share a junction "
        "count as one outpost.",
        header=list(_HEADER),
    )
    today, count, plans = context.today, context.outposts, dict[str, Plan]()
    if today:
        plans["Today"] = today
        for changed in [count] if context.quick else sorted({max(count // 4, 1), count}):
            moved = context.plan(Question(existing=today.outposts, move=changed))
            plans[f"Moving up to {changed} outposts"] = _staffed(moved, today, None)
            if len(moved.outposts) + changed <= context.sites:
                added = context.plan(Question(existing=today.outposts, add=changed))
                staffed = _staffed(added, today, _AMBULANCES_A_NEW_OUTPOST)
                plans[f"Adding {changed} outposts"] = staffed
    for size in [count] if context.quick else sorted({count, min(2 * count, context.sites)}):
        plans[f"A new design of {size} outposts"] = context.plan(Question(size))
    runs = {name: context.simulate(plan) for name, plan in plans.items()}
    (first, base), *others = runs.items()
    section.findings.append(
        f"{first}: {len(base.fleet):,} ambulances at {len(base.plan.outposts)} sites give a median response "
        f"of {as_text(base.response.median)}, "
        f"and 9 calls in 10 are reached in {as_text(base.response.p90)}."
    )
    if not today:
        section.findings.append(
            "The city lists no ambulances at its hospitals, so today's service is not judged."
        )
    section.findings += [
        f"{name} ({len(each.fleet):,} ambulances): the median is "
        f"{change_in_words(each.response.median, base.response.median)}, and the 90th percentile is "
        f"{change_in_words(each.response.p90, base.response.p90)}."
        for name, each in others
    ] + overload_note(runs)
    section.rows = [
        [
            name,
            len(each.plan.outposts),
            len(each.fleet),
            *with_interval(each.response.median),
            in_minutes(each.response.p90),
        ]
        for name, each in runs.items()
    ]
    bars = {
        "Median": [in_minutes(each.response.median) or 0 for each in runs.values()],
        "90th percentile": [in_minutes(each.response.p90) or 0 for each in runs.values()],
    }
    section.add_picture("Response of each plan", bar_chart(list(runs), bars, "Response, minutes"))
    shown = {"Today": today} if today else {}
    shown[f"A new design of {count}"] = context.plan()
    section.add_picture("Where the outposts are", context.maps(shown))
    return section


def _staffed(plan: Plan, today: Plan, each_new: int | None) -> Plan:
    """Give each new outpost `each_new` ambulances, or else a share of what the closed ones had."""
    known = {(each.lat, each.lon) for each in today.outposts}
    new = [index for index, each in enumerate(plan.outposts) if (each.lat, each.lon) not in known]
    kept = sum(each.ambulances for index, each in enumerate(plan.outposts) if index not in new)
    spare = today.ambulances - kept
    outposts = list(plan.outposts)
    for turn, index in enumerate(new):
        share = each_new or spare // len(new) + (turn < spare % len(new))
        outposts[index] = replace(outposts[index], ambulances=share)
    return replace(plan, outposts=tuple(outposts))

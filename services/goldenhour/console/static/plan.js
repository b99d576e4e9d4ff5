// The plan view: watch a plan improve, change it by hand, and simulate it beside today's fleet.

import { ask, latest, stream } from "./api.js";
import { $, count, el, figures, fill, hourOfWeek, minutes, reporting, showBasis, table, words } from "./dom.js";
import { COLOURS, line } from "./map.js";
import { shading } from "./shading.js";

export function planView({ map, city, zones }) {
  const [form, guarded, shade] = [$("#plan-form"), reporting($("#plan")), shading(map)];
  const drawCritical = map.add("plan", "critical", "line");
  const [jobSignal, costSignal] = [latest(), latest()];
  let [outposts, assessment, result] = [[], undefined, undefined];

  const problem = () => ({ vehicle: form.vehicle.value, hours_of_week: [hourOfWeek(form)], budget_seconds: Number(form.budget.value) });
  const percent = (share) => `${(100 * share).toFixed(1)}%`;
  const asked = (field) => (field.value && !field.parentElement.hidden ? Number(field.value) : undefined);
  const goal = () => ({ objective: form.objective.value, target_minutes: asked(form.target), floor: (asked(form.floor) ?? 0) / 100 });
  const site = ({ point, ambulances, name, node }) => ({ point, ambulances, name, node });
  const plan = () => ({ vehicle: form.vehicle.value, outposts: outposts.map(site) });
  const sameSpot = (a, b) => a.point.lat === b.point.lat && a.point.lon === b.point.lon;

  function setBusy(isBusy) {
    $("#optimize").disabled = isBusy;
    $("#stop").disabled = !isBusy;
    $("#simulate").disabled = $("#download").disabled = isBusy || !outposts.length;
    if (!isBusy) $("#plan-status").textContent = "";
  }

  async function job(path, request, onNews) {
    setBusy(true);
    try {
      for await (const news of stream(path, request, jobSignal())) {
        const { stage, done, total } = news.progress ?? {};
        if (stage) $("#plan-status").textContent = `${stage}${total ? `: ${Math.min(100, Math.round((100 * done) / total))}%` : ""}…`;
        else onNews(news);
      }
    } catch (error) {
      if (error.name !== "AbortError") throw error;
    } finally {
      setBusy(false);
    }
  }

  function edit(change) {
    jobSignal();
    change();
    result = undefined;
    fill($("#comparison"));
    return evaluate();
  }

  function outpostRow(each, index) {
    const load = `${each.ambulances} ambulances, ${count(each.trips_per_year)} trips a year`;
    const pin = el("button", { ariaPressed: Boolean(each.isPinned), onclick: () => ((each.isPinned = !each.isPinned), drawOutposts()) }, "Pin");
    const remove = el("button", { disabled: outposts.length < 2, onclick: () => edit(() => outposts.splice(index, 1)) }, "Remove");
    return el("li", {}, el("span", { className: "grow" }, `${index + 1} ${each.name}`, el("small", {}, load)), pin, remove);
  }

  function drawOutposts() {
    map.unpin("plan");
    outposts.forEach((each, index) => {
      const move = (point) => edit(() => Object.assign(each, { point, name: "", node: undefined }));
      map.pin("plan", each.point, `${index + 1}`, move).getElement().classList.toggle("pinned", Boolean(each.isPinned));
    });
    fill($("#outposts"), outposts.map(outpostRow));
  }

  function showGoal() {
    const objective = words(form.objective.value, "OBJECTIVE_");
    form.target.parentElement.hidden = form.target.disabled = objective === "driving";
    form.floor.parentElement.hidden = form.floor.disabled = !["on time", "coverage"].includes(objective);
  }

  // The figures of a plan that was found for a target, in place of coverage and the gap.
  function scoreFigures({ score, run }) {
    const within = `within ${score.target_minutes} min`;
    if (score.objective === "OBJECTIVE_ON_TIME") {
      return [[percent(score.within_target), `of calls ${within}`], [`± ${percent((score.within_target_high - score.within_target_low) / 2)}`, "95% interval"]];
    }
    const own = score.objective === "OBJECTIVE_WORST" ? [minutes(score.value), "longest drive"] : [percent(score.within_target), within];
    return [own, [percent(run.gap), "proven gap"]];
  }

  function adopt(found) {
    const pinned = outposts.filter((each) => each.isPinned);
    outposts = found.outposts.map((each) => ({ ...each, isPinned: pinned.some((old) => sameSpot(old, each)) }));
    drawOutposts();
    showBasis(found.cost.times);
    const near = assessment?.coverage.find((each) => each.within_seconds === 900);
    const usual = [[near ? `${Math.round(100 * near.share)}%` : "–", "within 15 min"], [result ? percent(result.run.gap) : "–", "proven gap"]];
    const hints = [
      ...(result?.score ? [result.score.measured, ...result.warnings] : []),
      `Demand is ${words(found.cost.demand.provenance, "PROVENANCE_")}. Drag an outpost to move it. A pinned one stays in the next plan.`,
    ];
    fill($("#plan-cost"),
      el("div", { className: "counts" }, figures([[minutes(found.cost.seconds_per_trip), "a trip, at worst"], ...(result?.score ? scoreFigures(result) : usual)])),
      hints.map((text) => el("p", { className: "hint" }, text)));
  }

  const colour = guarded(async () => {
    const kind = assessment ? form.colour.value : "demand";
    let entries;
    if (kind === "catchments") {
      entries = shade.byCatchment(await ask(`junctions/${words(assessment.plan.vehicle, "VEHICLE_")}`), assessment.node_outposts);
    } else if (kind === "time") {
      const values = new Map(assessment.zones.map((each) => [each.zone_id, each.mean_seconds / 60]));
      entries = shade.byZone(await zones(), values, "Mean drive to the zone", "min");
    } else {
      const rates = await ask("demand/GetRates", { vehicle: form.vehicle.value, hour_of_week: hourOfWeek(form) });
      const values = new Map(rates.zone_ids.map((id, index) => [id, rates.trips_per_year[index]]));
      entries = shade.byZone(await zones(), values, "Demand", "trips a year");
    }
    map.legend("plan", [...entries, ["dot", COLOURS.blue, "Outpost"], ["line", COLOURS.ink, "Critical road"]]);
  });

  const evaluate = guarded(async () => {
    if (outposts.length) {
      assessment = await ask("location/Evaluate", { problem: problem(), plan: plan(), include_nodes: true }, costSignal());
      adopt(assessment.plan);
      drawCritical(assessment.critical_roads.map((road) =>
        line(road.geometry, { colour: COLOURS.ink, width: 5, label: `${road.name || "Critical road"}: ${count(road.delay_seconds)} s of delay` })));
    }
    await colour();
  });

  $("#optimize").onclick = guarded(async () => {
    if (!form.reportValidity()) return;
    [assessment, result] = [];
    fill($("#comparison"));
    drawCritical([]);
    const question = { outposts: Number(form.outposts.value), ambulances: asked(form.ambulances), existing: outposts.filter((each) => each.isPinned).map(site) };
    await job("location/Optimize", { problem: problem(), question, goal: goal() }, (news) => {
      result = news.result;
      adopt(news.result ?? news.better_plan);
    });
    await evaluate();
  });

  $("#simulate").onclick = guarded(() => {
    const scenario = { replications: 3, budget_seconds: Number(form.budget.value), target_minutes: asked(form.target) };
    if (form.objective.value === "OBJECTIVE_ON_TIME") scenario.travel = "TRAVEL_SAMPLED";
    return job("simulation/Compare", { baseline: { current: true }, other: { plan: plan() }, scenario }, ({ result }) => {
      const { baseline, other, response_change: change } = result;
      const difference = ({ value, low, high }) => (low <= 0 && high >= 0 ? "none" : `${value > 0 ? "+" : ""}${minutes(value)}`);
      const rows = [["Mean", "mean_seconds"], ["Median", "median_seconds"], ["9 in 10", "p90_seconds"]].map(([name, key]) =>
        [name, minutes(baseline.response[key].value), minutes(other.response[key].value), difference(change[key])]);
      const points = ({ value, low, high }) => (low <= 0 && high >= 0 ? "none" : `${value > 0 ? "+" : ""}${percent(value)}`);
      rows.push([`Within ${scenario.target_minutes ?? 20} min`, percent(baseline.within_target.value), percent(other.within_target.value), points(result.within_target_change)]);
      const fleet = (each) => count(each.outposts.reduce((sum, outpost) => sum + outpost.ambulances, 0));
      fill($("#comparison"),
        table(["Response in a week", "Today", "This plan", "Change"], [...rows, ["Ambulances", fleet(baseline), fleet(other), ""]]),
        [other.validation, ...other.warnings].map((text) => el("p", { className: "hint" }, text)));
    });
  });

  $("#download").onclick = () => {
    const sites = outposts.map(({ point, ambulances, name }) => ({ ...point, ambulances, name }));
    const file = { format: "goldenhour-plan", version: 1, city: city.fingerprint, vehicle: words(form.vehicle.value, "VEHICLE_"), outposts: sites };
    const href = URL.createObjectURL(new Blob([JSON.stringify(file, null, 2)], { type: "application/json" }));
    el("a", { href, download: "plan.json" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 10e3);
  };
  $("#stop").onclick = jobSignal;
  form.onsubmit = (event) => event.preventDefault();
  form.onchange = ({ target }) => {
    showGoal();
    if (target === form.colour) colour();
    else if (["vehicle", "day", "hour", "budget"].includes(target.name)) edit(() => {});
  };
  showGoal();
  return { enter: () => (map.legend("plan", []), colour()) };
}

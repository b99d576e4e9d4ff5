from dataclasses import replace

import numpy as np
import pytest

from goldenhour.base.progress import Progress
from goldenhour.studies.experiments import robustness
from goldenhour.studies.study_context import StudyContext


def test_the_table_is_what_evaluating_each_unseen_scenario_alone_gives(town, tmp_path):
    context = StudyContext(town, tmp_path, outposts=8, quick=True, seed=0, progress=Progress())
    context.assumptions = replace(context.assumptions, scenarios=11)

    def costs(plan):
        """A row for each seed after the plans' own."""
        alone = (
            replace(context.assumptions, seed=seed, known_scenario=index)
            for seed in range(1, 11)
            for index in range(11)
        )
        found = [context.planner.evaluate(plan, each)[0].cost for each in alone]
        pairs = [(each.objective, each.objective / each.seconds_per_trip) for each in found]
        return np.transpose(pairs).reshape(2, 10, 11)

    rows = {row[1]: row[2:] for row in robustness.run(context).rows}
    (plain, _), (robust, trips) = costs(context.plan(deterministic=True)), costs(context.plan())
    assert not np.allclose(plain, robust)
    assert rows["Robust"][0] == pytest.approx(robust.sum() / trips.sum() / 60, abs=0.006)
    expected = [
        100 * (np.sort(robust)[:, -worst:].sum() / np.sort(plain)[:, -worst:].sum() - 1)
        for worst in (11, 2, 1)
    ]
    assert rows["Robust"][3::2] == pytest.approx(expected, abs=0.006)
    assert rows["Perfect information"][3] < 0


def test_a_changes_interval_is_paired_and_holds_the_truth_19_times_in_20():
    random, held = np.random.default_rng(0), 0
    for _ in range(1000):
        before = random.uniform(50, 150, 10)
        change = robustness.percent_change(before * random.normal(1.02, 0.01, 10), before)
        held += change.low <= 2 <= change.high
        assert change.high - change.low < 4
    assert 920 < held < 970


def test_plans_that_cost_nothing_do_not_differ():
    change = robustness.percent_change(np.zeros(10), np.zeros(10))
    assert (change.value, change.differs) == (0, False)

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import shapely
from scipy import stats

from goldenhour.base.errors import InputError
from goldenhour.base.terms import Provenance, Vehicle
from goldenhour.demand.load import load_demand
from goldenhour.demand.models.forecast_intervals import count_interval, hours_from
from goldenhour.demand.models.from_census import CensusDemand, Share
from tests.support.maps import box, draw_city, grid, zones

VAN, SMALL = Vehicle
EXACT = {VAN: Share(0.5, 0.0)}
UNLIKELY = 1e-3


def town(night=(1e6, 3e6, 0), day=None, **more):
    shapes = [box(500 * zone, 0, 500 * zone + 500, 1000) for zone in range(3)]
    day = None if day is None else np.array(day, float)
    people = zones(*zip(shapes, night, strict=True), day_population=day)
    return draw_city(grid(4, 3), zones=people, **more)


def test_rates_are_the_point_estimates():
    demand = load_demand(town())
    assert demand.rates(VAN) == pytest.approx([29_200, 87_600, 0])
    assert demand.rates(SMALL) == pytest.approx([100_000, 300_000, 0])
    assert demand.rates(None) == pytest.approx([129_200, 387_600, 0])
    assert demand.provenance is Provenance.ASSUMED
    assert load_demand(town(generated=True)).provenance is Provenance.GENERATED


def test_people_are_at_work_by_day_except_at_the_weekend():
    demand = load_demand(town(day=(3e6, 1e6, 0)))
    assert demand.rates(VAN, 18) == pytest.approx([87_600, 29_200, 0])
    for hour in (2, 4 * 24 + 12):
        assert demand.rates(VAN, hour) == pytest.approx([29_200, 87_600, 0])
    assert demand.rates(VAN).sum() == pytest.approx(116_800)
    week = demand.forecast(VAN, range(168)).mean.sum(axis=0)
    assert week * 365 / 7 == pytest.approx(demand.rates(VAN))


def test_one_triangular_trip_rate_serves_the_whole_city():
    trips = CensusDemand(town(), EXACT).scenarios(VAN, count=4000)
    assert trips[:, 1] == pytest.approx(3 * trips[:, 0])
    assert not trips[:, 2].any()
    triangle = stats.triang(0.17 / 0.23, 0.23, 0.23)
    assert stats.kstest(trips[:, 0] / 5e5, triangle.cdf).pvalue > UNLIKELY


@pytest.mark.parametrize(("hour", "peak"), [(None, 0.5), (18, 1), (2, 0)])
def test_the_population_peaks_at_the_hours_figure(hour, peak):
    trips = CensusDemand(town((1, 100, 0), (1, 300, 0)), EXACT).scenarios(VAN, hour, count=4000)
    triangle = stats.triang(peak, 100, 200)
    assert stats.kstest(trips[:, 1] / trips[:, 0], triangle.cdf).pvalue > UNLIKELY


@pytest.mark.parametrize(("vehicle", "mean", "error"), [(VAN, 0.073, 0.039), (SMALL, 0.25, 0.176)])
def test_shares_are_truncated_normal_and_independent(vehicle, mean, error):
    city = town()
    everyone = 2 * CensusDemand(city, EXACT).scenarios(VAN, count=4000)[:, :2]
    shares = load_demand(city).scenarios(vehicle, count=4000)[:, :2] / everyone
    normal = stats.truncnorm(-mean / error, (1 - mean) / error, mean, error)
    assert stats.kstest(shares.ravel(), normal.cdf).pvalue > UNLIKELY
    assert stats.pearsonr(*shares.T).pvalue > UNLIKELY


def test_a_seed_fixes_the_draws():
    demand = load_demand(town(day=(3e6, 1e6, 0)))
    assert demand.scenarios(VAN).shape == (100, 3)
    assert np.array_equal(demand.scenarios(VAN, count=5), demand.scenarios(VAN)[:5])
    assert not np.array_equal(demand.scenarios(VAN, seed=1), demand.scenarios(VAN))
    assert demand.scenarios(None) == pytest.approx(demand.scenarios(VAN) + demand.scenarios(SMALL))
    one, same, other = (demand.calls(VAN, hours=24, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal([one.seconds, one.lat], [same.seconds, same.lat])
    assert one.seconds[0] != other.seconds[0]


@pytest.mark.parametrize(("ratio", "start_hour"), [(3, 0), (1, 5), (20, 163.4)])
def test_a_year_of_calls_follows_the_daily_curve(ratio, start_hour):
    calls = load_demand(town(), ratio).calls(VAN, hours=8760, start_hour=start_hour)
    assert len(calls) == pytest.approx(116_800, abs=4 * 116_800**0.5)
    assert (np.diff(calls.seconds, prepend=0, append=8760 * 3600) >= 0).all()
    quarters = np.bincount(((calls.seconds / 3600 + start_hour) % 24 * 4).astype(int))
    curve = np.interp((np.arange(96) + 0.5) / 4, [-1, 9, 23, 33], [1, ratio, 1, ratio])
    assert stats.chisquare(quarters, curve / curve.sum() * len(calls)).pvalue > UNLIKELY


def test_counts_in_a_short_period_are_poisson():
    demand = load_demand(town())
    counts = [len(demand.calls(VAN, hours=0.5, start_hour=8.75, seed=seed)) for seed in range(600)]
    assert np.mean(counts) == pytest.approx(116_800 / 8760 * 1.49 / 2, rel=0.04)
    assert np.var(counts) == pytest.approx(np.mean(counts), rel=0.2)
    assert len(demand.calls(VAN, hours=0)) == 0


def test_calls_fall_evenly_where_people_are_at_the_time():
    city = town((1e6, 0, 0), (0, 1e6, 0))
    calls = load_demand(city).calls(SMALL, hours=168)
    day, hour = np.divmod(calls.seconds // 3600, 24)
    assert np.array_equal(calls.zone, (hour >= 8) & (hour < 20) & ~np.isin(day, [4, 5]))
    assert shapely.contains_xy(np.array(city.zones.shapes)[calls.zone], calls.lon, calls.lat).all()
    assert np.std(calls.lat) == pytest.approx(np.ptp(calls.lat) / 12**0.5, rel=0.06)


def test_forecast_intervals_cover_counts_drawn_from_the_scenarios():
    demand = load_demand(town((3e7, 3e7, 0)))
    forecast = demand.forecast(VAN, [9, 23, 9], level=0.8)
    assert forecast.mean[0] == pytest.approx(forecast.mean[2])
    assert forecast.total_mean[0] > 2.5 * forecast.total_mean[1]
    hourly = forecast.total_mean[0] / demand.rates(VAN).sum()
    counts = np.random.default_rng(0).poisson(hourly * demand.scenarios(VAN, count=4000))
    covered = (forecast.low[0] <= counts) & (counts <= forecast.high[0])
    assert covered.mean(axis=0) == pytest.approx([0.8, 0.8, 1], abs=0.07)
    total = counts.sum(axis=1)
    covered = (forecast.total_low[0] <= total) & (total <= forecast.total_high[0])
    assert covered.mean() == pytest.approx(0.8, abs=0.07)


def test_an_interval_with_no_dispersion_is_poisson():
    mean = np.array([1e-9, 0.01, 0.7, 12, 400])
    assert np.array_equal(count_interval(mean, 0, 0.9), stats.poisson.interval(0.9, mean))


def test_forecast_hours_follow_the_clock_as_it_changes():
    start = datetime.fromisoformat("2026-11-01T00:40")
    hours = hours_from(start, 4, ZoneInfo("America/New_York"))
    assert [f"{hour:%H:%M}" for hour in hours] == ["00:00", "01:00", "01:00", "02:00"]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: load_demand(draw_city(grid(2, 3))), "has no zones"),
        (lambda: load_demand(town((0, 0, 0))), "any population"),
        (lambda: load_demand(town(), float("nan")), "peak-ratio"),
        (lambda: load_demand(town()).rates(VAN, -1), "hour of the week"),
        (lambda: load_demand(town()).scenarios(VAN, count=0), "scenarios must number"),
        (lambda: load_demand(town()).scenarios(VAN, seed=-1), "seed"),
        (lambda: load_demand(town()).calls(VAN, hours=float("nan")), "hours must be"),
        (lambda: load_demand(town()).calls(None, hours=800_000), "shorter period"),
        (lambda: load_demand(town()).forecast(VAN, [168]), "hour of the week"),
        (lambda: load_demand(town()).forecast(VAN, [0], level=90), "level"),
    ],
)
def test_bad_arguments_are_named(ask, message):
    with pytest.raises(InputError, match=message):
        ask()

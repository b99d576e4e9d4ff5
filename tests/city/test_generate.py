import pytest

from goldenhour.base.errors import InputError
from goldenhour.base.terms import Provenance, Vehicle
from goldenhour.city.generate import generate_city
from goldenhour.traveltime.assumed_speeds import AssumedTimes


@pytest.mark.parametrize("seed", range(3))
def test_the_standin_has_dhakas_published_size(seed):
    city = generate_city(seed)
    assert (len(city.zones), len(city.hospitals)) == (92, 87)
    assert sum(hospital.ambulances for hospital in city.hospitals) == 269
    assert city.networks[Vehicle.VAN].graph.node_count == pytest.approx(530, rel=0.1)
    assert city.networks[Vehicle.SMALL].graph.node_count == pytest.approx(5358, rel=0.03)
    assert all(shape.is_valid and shape.area > 0 for shape in city.zones.shapes)
    assert AssumedTimes(city).provenance is Provenance.GENERATED


def test_a_seed_repeats():
    first, again, other = (generate_city(seed, 0.05).fingerprint for seed in (7, 7, 8))
    assert first == again != other


@pytest.mark.parametrize("scale", [0, float("nan"), 1e6])
def test_an_impossible_scale_is_refused(scale):
    with pytest.raises(InputError, match="scale must be from"):
        generate_city(scale=scale)

from goldenhour.dispatch.service.redeployment.settings import RedeploymentSettings
from tests.support.files import write


def test_a_repeated_name_does_not_take_another_posts(town, tmp_path):
    sites = dict(enumerate(town.hospitals[:3]))
    names = "Station", "Station", "Station (2)"
    rows = "".join(f"{names[n]},{each.lat},{each.lon}\n" for n, each in sites.items())
    path = write(tmp_path / "posts.csv", f"name,lat,lon\n{rows}")
    posts = RedeploymentSettings(posts=str(path)).rules_for(town)[0].posts
    assert list(posts) == ["Station", "Station (3)", "Station (2)"]
    assert posts["Station (2)"].point == (sites[2].lat, sites[2].lon)

"""The `models` and `rollback` subcommands of `traveltime`, `demand` and `calibration`."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated

import typer

from goldenhour.cli.options import CityArgument, JsonOption
from goldenhour.cli.output import print_json, print_table, say

if TYPE_CHECKING:
    from goldenhour.city import ModelStore


def add_model_commands(group: typer.Typer, store_of: str) -> None:
    """Add both to a group. `store_of` is the `module:function` that gives a city's model store."""

    def opened(city: CityArgument) -> "ModelStore":
        from goldenhour.city import open_city

        find: Callable[[object], ModelStore] = resolve_name(store_of)
        return find(open_city(city))

    @group.command()
    def models(city: CityArgument, json: JsonOption = False) -> None:
        """List the fitted models, with their cards in --json."""
        store = opened(city)
        cards = [store.open(each).card for each in store.versions()]
        current = store.current_version()
        if json:
            print_json({"current": current or 0, "models": cards})
            return
        rows = [
            (c["version"], c["fitted_at"], c["source"], "in use" * (c["version"] == current))
            for c in cards
        ]
        rows.insert(0, (0, "", "nothing fitted", "in use" * (current is None)))
        print_table("Models", ("Version", "Fitted", "From", ""), rows)

    @group.command()
    def rollback(
        city: CityArgument,
        to: Annotated[int | None, typer.Option(min=0, help="A version, or 0 for none.")] = None,
        json: JsonOption = False,
    ) -> None:
        """Go back to the model before. Running services follow within a second."""
        store = opened(city)
        if to is None:
            store.roll_back()
        else:
            store.use(to or None)
        version = store.current_version() or 0
        if json:
            print_json({"current": version})
        else:
            say(f"Version {version} is in use." if version else "No fitted model is in use.")

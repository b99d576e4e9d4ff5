"""The dispatch policies by name. A new file in this folder is found with no other change."""

import pkgutil
from collections.abc import Callable, Mapping
from importlib import import_module

from goldenhour.dispatch import policies
from goldenhour.dispatch.policies.policy import Policy


def _find_policies() -> dict[str, Callable[[], Policy]]:
    """Each class here that sets a `name` of its own."""
    found: dict[str, Callable[[], Policy]] = {}
    for file in pkgutil.iter_modules(policies.__path__, f"{policies.__name__}."):
        for each in vars(import_module(file.name)).values() if file.name != __name__ else ():
            if isinstance(each, type) and each.__module__ == file.name and "name" in vars(each):
                if (name := vars(each)["name"]) in found:
                    raise RuntimeError(f"two dispatch policies are named {name!r}")
                found[name] = each
    return found


POLICIES: Mapping[str, Callable[[], Policy]] = _find_policies()


def checked_policy(name: str) -> str:
    if name not in POLICIES:
        raise ValueError(f"{name!r} is not one of {', '.join(POLICIES)}")
    return name

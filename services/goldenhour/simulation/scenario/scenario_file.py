"""Reading and writing settings as a TOML or YAML file."""

import codecs
import tomllib
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from goldenhour.base import InputError, check_writable, write_text
from goldenhour.simulation.scenario.settings import Settings, settings_from
from goldenhour.tables import unpacked

_SUFFIXES = (".toml", ".yaml", ".yml")
_MAX_BYTES = 1_000_000


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, and leaves `18:00` as text, which YAML 1.1 would read as 1080."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        keys = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in keys:
                problem = f"the key {key.value!r} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            keys.add(str(key.value))
        return super().construct_mapping(node, deep)

    def construct_whole_number(self, node: yaml.ScalarNode) -> int | str:
        return str(node.value) if ":" in node.value else self.construct_yaml_int(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_whole_number)


def check_scenario_path(path: Path) -> None:
    check_writable(path)
    if path.suffix.lower() not in _SUFFIXES[1:]:
        raise InputError(f"{path}: a scenario is saved as YAML, so its name ends in .yaml")


def save_scenario(settings: Settings, path: Path) -> None:
    """Write the keys that were given."""
    check_scenario_path(path)
    values = settings.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    write_text(path, yaml.safe_dump(values, sort_keys=False, allow_unicode=True))


def read_scenario(path: Path) -> Settings:
    with unpacked(path, suffixes=_SUFFIXES, max_bytes=_MAX_BYTES) as plain:
        suffix, data = plain.suffix.lower(), plain.read_bytes()
    if suffix not in _SUFFIXES:
        raise InputError(f"{path} is not a scenario file: its name should end in .toml or .yaml")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
        values = tomllib.loads(text) if suffix == ".toml" else yaml.load(text, _Loader)
    except UnicodeError:
        raise InputError(f"{path} is not text in UTF-8: save it as UTF-8") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: {error.problem}") from None
    except (ValueError, yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    if not isinstance(values, dict | None):
        raise InputError(f"{path} should hold keys with values, like `days: 7`")
    return settings_from(values or {}, str(path))

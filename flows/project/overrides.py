"""Settings that are changed for one run, such as `--set studies.tariff.premium_low=0.3`."""

import json
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from flows.project.scenarios import Written
from models.common.errors import SettingsError
from models.common.settings import Place, merged, nested
from models.common.text import suggestion

Overrides = Mapping[str, Any]
"""Values by their dotted key."""

EXAMPLE = "studies.tariff.premium_low"
NAMED_SECTIONS = ("datasets", "studies", "tariffs")


def parse_assignments(assignments: Iterable[str]) -> Overrides:
    """Each is KEY=VALUE. The value is read as in the project file, but a shell strips quotes, so text needs none."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals or not text:
            raise SettingsError(f'--set "{assignment}" has no value. Write it as in {EXAMPLE}=0.3.')
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            overrides[key] = text
    return overrides


def as_stored(overrides: object) -> Overrides:
    if not isinstance(overrides, Mapping):
        raise SettingsError(f'overrides should map keys to values, as in {{"{EXAMPLE}": 0.3}}.')
    return as_plain(overrides)


def as_plain(settings: Mapping[str, Any], *, series_too: bool = True) -> Written:
    """As the lake keeps settings: NumPy's numbers become plain ones, and dates and paths become text."""

    def plain(value: Any) -> Any:
        if hasattr(value, "columns") or (not series_too and hasattr(getattr(value, "index", None), "tz")):
            raise SettingsError(
                'A frame cannot be a setting. Name it, as in wattlake.solve({"load": "a", ...}, data={"a": frame}).'
            )
        return dict(value) if isinstance(value, Mapping) else getattr(value, "tolist", value.__str__)()

    try:
        return json.loads(json.dumps(settings, default=plain))
    except (TypeError, ValueError, RecursionError) as error:
        raise SettingsError(
            f"Settings should map keys to values that a project file could hold ({error})."
        ) from None


def place_of(key: str) -> Place:
    """A dotted key as TOML reads it, so that a name in quotes may hold dots."""
    try:
        found: Any = tomllib.loads(f"{key} = 0")
    except (tomllib.TOMLDecodeError, RecursionError):
        found = {}
    place = []
    while isinstance(found, dict) and len(found) == 1:
        [(step, found)] = found.items()
        place.append(step)
    if found != 0:
        raise SettingsError(f'"{key}" is no key. Write one such as {EXAMPLE}, and quote a name with spaces.')
    return tuple(place)


def overridden(written: Written, overrides: Overrides) -> Written:
    for key, value in overrides.items():
        section, *inner = place = place_of(key)
        if section not in NAMED_SECTIONS or len(inner) < 2:
            raise SettingsError(
                f"{key} is no setting of a dataset, study or tariff. Write one such as {EXAMPLE}."
            )
        names = written[section] if isinstance(written.get(section), dict) else {}
        if inner[0] not in names:
            raise SettingsError(
                f"{key}: the project has no [{section}.{inner[0]}]. {suggestion(inner[0], names)}"
            )
        written = merged(written, nested(place, value))
    return written

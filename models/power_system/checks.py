"""What is refused before any solve: unknown regions, a region that nothing can serve, and a system too large."""

from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from models.common.errors import SettingsError
from models.common.text import some, suggestion
from models.power_system.settings import PlantSettings, StudySettings

MOST_FLOWS = 8_000_000
"""Steps × the flows in each, which need about 8 GB."""
MOST_READINGS = 250_000_000
"""Of all the sites to choose from, which need about 3 GB."""


def regions_of_sites(
    plant: PlantSettings, places: pd.DataFrame | None, regions: Collection[str]
) -> pd.Series:
    """The region that each of a plant's sites feeds. A plant with no dataset has one site."""
    sites = [""] if places is None else places.index
    if plant.region is None and len(regions) > 1 and places is not None:
        return places["region"]
    return pd.Series(plant.region or (next(iter(regions)) if len(regions) == 1 else None), sites)


def refuse_faulty_layout(
    settings: StudySettings, regions: Collection[str], places: Mapping[str, pd.DataFrame]
) -> None:
    """`places` has each plant's rows of its table of sites."""
    if faults := list(_faults(settings, regions, places)):
        raise SettingsError(" ".join(faults))
    served = {
        region
        for name, plant in settings.plants.items()
        if plant.max_mw != 0 and plant.availability != 0
        for region in regions_of_sites(plant, places.get(name), regions)
    }
    links = [set(line.between) for line in settings.lines.values() if line.max_mw != 0]
    for _ in regions:
        served = served.union(*(ends for ends in links if ends & served))
    if stranded := sorted(set(regions) - served):
        raise SettingsError(
            f"Nothing can serve {some(stranded)}: no plant is there, and no line leads there from one. Add a plant "
            f"or a line, or leave that site out of the dataset {settings.demand}."
        )


def flows_in_a_step(settings: StudySettings, regions: int) -> int:
    stores = len(settings.storage) + sum(bool(plant.inflow) for plant in settings.plants.values())
    return len(settings.plants) + 3 * stores + 2 * (len(settings.lines) + regions)


def refuse_too_many_readings(readings: float) -> None:
    if readings > MOST_READINGS:
        raise SettingsError(
            f"The plants' sites have {readings:,.0f} readings, and at most {MOST_READINGS:,} can be held. Leave out "
            "poor sites with exclude_sites, or give fewer years."
        )


def _faults(
    settings: StudySettings, regions: Collection[str], places: Mapping[str, pd.DataFrame]
) -> Iterator[str]:
    def unknown(key: str, region: str | None) -> Iterator[str]:
        if region is None and len(regions) > 1:
            yield f"{key}: the demand has {len(regions)} regions, so name one of {some(regions)}."
        elif region is not None and region not in regions:
            hint = suggestion(region, regions, "Its regions are")
            yield f'{key}: the dataset {settings.demand} has no region "{region}". {hint}'

    for name, plant in settings.plants.items():
        is_choice = name in places and len(places[name]) > 1
        feeds = regions_of_sites(plant, places.get(name), regions)
        if plant.region or not is_choice:
            yield from unknown(f"plants.{name}.region", None if pd.isna(feeds.iloc[0]) else feeds.iloc[0])
        elif len(strays := feeds.index[~feeds.isin(list(regions))]):
            yield (
                f"plants.{name}: the table of sites puts {some(strays)} in none of the regions {some(regions)}. "
                "Give it a column region, set the plant's region or site, or list such sites in exclude_sites."
            )
        keys = plant.changed("fuel_cost_per_mwh", "emissions_t_per_mwh", "min_load_share")
        if is_choice and keys:
            yield (
                f"plants.{name}.{keys[0]} cannot apply to a choice among {len(feeds):,} sites. "
                "Name one in site, or remove it."
            )
    for name, store in settings.storage.items():
        yield from unknown(f"storage.{name}.region", store.region)
    for name, line in settings.lines.items():
        for region in line.between:
            yield from unknown(f"lines.{name}.between", region)

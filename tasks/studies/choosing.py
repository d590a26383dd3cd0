"""The one site, or series, of a dataset that a setting picks."""

from collections.abc import Sequence

from data_lake.datasets.dataset import Dataset
from models.common.errors import SettingsError
from models.common.text import nearest, some
from models.common.timeseries import Series


def read_site(dataset: Dataset, chosen: str | None, key: str) -> Series:
    return dataset.read(sites=[choose_site(dataset, chosen, key)])


def choose_site(dataset: Dataset, chosen: str | None, key: str) -> str:
    return choose(list(dataset.sites.index), chosen, key, dataset.name)


def choose(names: Sequence[str], chosen: str | None, key: str, dataset: str) -> str:
    """The name that the setting `key` picks, which it need not do if the dataset has only one."""
    if chosen in names or (chosen is None and len(names) == 1):
        return names[0] if chosen is None else chosen
    found = f"has {len(names):,} to choose from" if chosen is None else f"has no {chosen!r}"
    nearest_first = nearest(chosen, names, len(names)) if chosen else names
    shown = some([f'"{name}"' for name in nearest_first])
    raise SettingsError(f"{key}: dataset {dataset!r} {found}. Set {key} to one of {shown}.")

"""A currency is only a label: nothing converts between two."""

from collections.abc import Iterator, Mapping

from models.common.errors import SettingsError


def common_currency(
    label: str | None,
    of_datasets: Mapping[str, str | None],
    of_tariffs: Mapping[str, str | None] | None = None,
) -> str | None:
    """The one currency of a study that adds typed prices to its datasets'. `label` is the study's own."""
    labels = {"the study": label} | {f"the dataset {name}": each for name, each in of_datasets.items()}
    labels |= {f"the tariff {name}": each for name, each in (of_tariffs or {}).items()}
    known = {owner: each for owner, each in labels.items() if each}
    if len({each.upper() for each in known.values()}) > 1:
        listed = ", ".join(f"{owner} is in {each}" for owner, each in known.items())
        raise SettingsError(f"Nothing converts between currencies, yet {listed}. Give all money in one.")
    return next(iter(known.values()), None)


def currency_warnings(label: str | None, of_data: str | None, what: str) -> Iterator[str]:
    """For a study whose `label` may stand in for that of its data. `what` is such as "prices"."""
    if label and of_data and label.upper() != of_data.upper():
        yield f"The {what} are in {of_data} and are not converted: currency = {label!r} is only a label."

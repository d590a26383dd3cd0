"""Read the meters, prices and plant data of a procurement study, and solve it."""

from data_lake.datasets.dataset import Dataset
from models.common.errors import SettingsError
from models.common.outcome import Outcome
from models.common.text import some
from models.common.timeseries import Series
from models.plants.turbine_settings import TurbineSettings
from models.procurement.inputs import Inputs, river_availability
from models.procurement.settings import PlantSettings, StudySettings
from models.procurement.study import run_study
from tasks.studies.choosing import choose_site, read_site
from tasks.studies.context import Context
from tasks.studies.tariffs import read_tariff
from tasks.studies.wind_output import read_capacity_factor

SETTINGS_BY_KIND = {
    "flow": ("min_flow_m3s", "design_flow_m3s"),
    "wind": tuple(TurbineSettings.model_fields),
    "generation": ("loss_factor",),
}


def solve(settings: StudySettings, context: Context) -> Outcome:
    plants = settings.plants.items()
    for name, plant in plants:
        _refuse_idle_settings(context, name, plant)
    prices = context.dataset(settings.prices) if settings.prices else None
    export_prices = context.dataset(settings.export_prices) if settings.export_prices else None
    has_regions = any(len(each.sites) > 1 for each in (prices, export_prices) if each)

    def in_region(dataset: Dataset | None) -> Series | None:
        site = None if dataset and has_regions and len(dataset.sites) == 1 else settings.price_site
        return read_site(dataset, site, "price_site") if dataset else None

    carbon = settings.emissions_kg_per_kwh
    inputs = Inputs(
        loads={str(name): context.dataset(name).read() for name in settings.load},
        availability={n: _availability(context, n, p) for n, p in plants if isinstance(p.availability, str)},
        voltage_pu={n: _at_plant(context.dataset(p.voltage), n, p) for n, p in plants if p.voltage},
        price_per_mwh=in_region(prices),
        export_price_per_mwh=in_region(export_prices),
        system_kw=_system_load(context.dataset(settings.system_load)) if settings.system_load else None,
        emissions_kg_per_kwh=read_site(context.dataset(carbon), settings.emissions_site, "emissions_site")
        if isinstance(carbon, str)
        else None,
        currency=prices.currency if prices else None,
        export_currency=export_prices.currency if export_prices else None,
        tariff=None if settings.tariff is None else read_tariff(context, settings.tariff),
        consumer_tariffs={
            name: read_tariff(context, each) for name, each in settings.consumer_tariffs.items()
        },
    )
    return run_study(inputs, settings)


def _refuse_idle_settings(context: Context, name: str, plant: PlantSettings) -> None:
    kind = context.dataset(plant.availability).kind if isinstance(plant.availability, str) else ""
    for needed, keys in SETTINGS_BY_KIND.items():
        if idle := [key for key in plant.changed(*keys) if key not in SETTINGS_BY_KIND.get(kind, ())]:
            hint = " For network losses, use wheeling_loss_share." if "loss_factor" in idle else ""
            raise SettingsError(
                f"plants.{name}: {', '.join(idle)} would have no effect, as availability is not a {needed} "
                f"dataset. Name one, or remove the setting.{hint}"
            )


def _availability(context: Context, name: str, plant: PlantSettings) -> Series:
    dataset = context.dataset(str(plant.availability))
    if {"wind": "wind", "flow": "hydro"}.get(dataset.kind, plant.kind) != plant.kind:
        raise SettingsError(
            f"plants.{name}: a {plant.kind} plant cannot run on the {dataset.kind} dataset {dataset.name}. "
            "Change its kind or its availability."
        )
    if dataset.kind == "flow":
        return river_availability(_at_plant(dataset, name, plant), plant)
    return read_capacity_factor(context, dataset.name, plant, _plant_site(dataset, name, plant))


def _at_plant(dataset: Dataset, name: str, plant: PlantSettings) -> Series:
    return dataset.read(sites=[_plant_site(dataset, name, plant)])


def _plant_site(dataset: Dataset, name: str, plant: PlantSettings) -> str:
    return choose_site(dataset, plant.site if len(dataset.sites) > 1 else None, f"plants.{name}.site")


def _system_load(dataset: Dataset) -> Series:
    if len(dataset.sites) > 1:
        raise SettingsError(
            f"system_load: dataset {dataset.name!r} has the sites {some(dataset.sites.index)}. "
            "Keep only the system's total, with the dataset's columns."
        )
    return dataset.read()

"""Read the meters, prices and plant data of a procurement study, and solve it."""

from data_lake.dataset import Dataset
from models.errors import SettingsError
from models.outcome import Outcome
from models.procurement.inputs import Inputs, river_availability
from models.procurement.settings import PlantSettings, StudySettings
from models.procurement.study import run_study
from models.series import Series
from models.turbine_settings import TurbineSettings
from tasks.context import Context
from tasks.studies.wind_output import read_capacity_factor

RIVER_SETTINGS = ("min_flow_m3s", "design_flow_m3s")
SETTINGS_BY_KIND = {
    "flow": RIVER_SETTINGS,
    "wind": tuple(TurbineSettings.model_fields),
    "generation": ("loss_factor",),
}


def solve(settings: StudySettings, context: Context) -> Outcome:
    plants = settings.plants.items()
    for name, plant in plants:
        _refuse_idle_settings(context, name, plant)
    inputs = Inputs(
        loads={str(name): context.dataset(name).read() for name in settings.load},
        availability={n: _availability(context, n, p) for n, p in plants if isinstance(p.availability, str)},
        voltage_pu={n: _at_plant(context.dataset(p.voltage), n, p) for n, p in plants if p.voltage},
        price_per_mwh=_only_site(context, settings.price),
        system_kw=_only_site(context, settings.system_load),
        currency=context.dataset(settings.price).currency if settings.price else None,
    )
    return run_study(inputs, settings)


def _refuse_idle_settings(context: Context, name: str, plant: PlantSettings) -> None:
    kind = context.dataset(plant.availability).kind if isinstance(plant.availability, str) else ""
    for needed, keys in SETTINGS_BY_KIND.items():
        if idle := [key for key in plant.changed(*keys) if key not in SETTINGS_BY_KIND.get(kind, ())]:
            raise SettingsError(
                f"plants.{name}: {', '.join(idle)} would have no effect, as availability is not a {needed} "
                "dataset. Name one, or remove the setting. For network losses, use wheeling_loss_share."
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
    return read_capacity_factor(context, dataset.name, plant, [_site_of(dataset, name, plant)])


def _at_plant(dataset: Dataset, name: str, plant: PlantSettings) -> Series:
    return dataset.read(sites=[_site_of(dataset, name, plant)])


def _site_of(dataset: Dataset, name: str, plant: PlantSettings) -> str:
    sites = list(dataset.sites.index)
    if len(sites) == 1:
        return sites[0]
    if plant.site not in sites:
        raise SettingsError(f"plants.{name}: set site to one of those in {dataset.name}: {_listed(sites)}.")
    return str(plant.site)


def _only_site(context: Context, name: str | None) -> Series | None:
    if name is None:
        return None
    dataset = context.dataset(name)
    if len(dataset.sites) > 1:
        raise SettingsError(
            f"The dataset {name} must have one site, but has {_listed(list(dataset.sites.index))}. "
            f"Pick one with columns or files under [datasets.{name}]."
        )
    return dataset.read()


def _listed(sites: list[str]) -> str:
    return ", ".join(sites[:10]) + (", ..." if len(sites) > 10 else "")

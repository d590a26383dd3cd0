"""The output of a wind study's recommended portfolio, over the whole of its wind record."""

from dataclasses import replace

from data_lake.datasets.dataset import Window
from data_lake.versions.manifest import ScenarioRecord
from models.common.errors import DataError
from models.common.text import count
from models.common.timeseries import Series
from models.plants.turbine_settings import TurbineSettings
from tasks.derived.recipe import Recipe, plant_readings
from tasks.studies.context import Context
from tasks.studies.wind_output import capacity_factor_in, read_turbine

ALLOCATIONS = "results.wind_allocations"
PORTFOLIO = "recommended"


def portfolio_output(study: str, scenario: ScenarioRecord, context: Context) -> Recipe:
    """It has one site, named after the study, and a gap wherever one of the portfolio's sites has."""
    rows = context.lake.read_frame(scenario.tables[ALLOCATIONS])
    shares = rows[rows.portfolio == PORTFOLIO].set_index("site").share
    if shares.empty:
        raise DataError(f'the study {study} recommends no portfolio. Include "firm_profit" in its policies.')
    own = {key: value for key, value in scenario.settings.items() if key in TurbineSettings.model_fields}
    turbine = read_turbine(replace(context, files=scenario.side_files), TurbineSettings.model_validate(own))
    wind, sites = context.dataset(scenario.settings["wind"]), list(shares.index)

    def output_in(window: Window) -> Series:
        each = capacity_factor_in(window, turbine, sites)
        return replace(each, sites=(study,), values=each.values @ shares.to_numpy()[:, None])

    return Recipe(
        readings=plant_readings(wind, output_in, mixed_from=sites),
        includes_losses=wind.includes_losses or bool(turbine.loss_factor),
        is_uncalibrated=wind.is_uncalibrated,
        notes=[
            f"It is the output of {count(len(sites), 'site')} of {wind.name}, in the shares that {study} recommends."
        ],
    )

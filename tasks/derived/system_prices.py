"""The marginal prices of a power system, with a site for each region."""

from data_lake.sources.reading import Block, Reading
from data_lake.versions.manifest import ScenarioRecord
from models.power_system.tables import BALANCE
from tasks.derived.recipe import FORMAT, Recipe
from tasks.studies.context import Context


def system_prices(study: str, scenario: ScenarioRecord, context: Context) -> Recipe:
    rows = context.lake.read_frame(scenario.tables[BALANCE.name])
    prices = rows.pivot(index=["time", "minutes"], columns="region", values="price_per_mwh")
    block = Block(
        times=prices.index.get_level_values("time").tz_convert(None).to_numpy(),
        minutes=prices.index.get_level_values("minutes").to_numpy(),
        sites=list(prices.columns),
        values=prices.to_numpy(),
    )
    timezone = context.dataset(scenario.settings["demand"]).timezone
    currency = scenario.settings.get("currency")
    return Recipe(
        readings=[Reading(format=FORMAT, blocks=[block], timezone=timezone, currency=currency)],
        notes=[f"These are the marginal prices of the system that {study} plans, and not a market's."],
    )

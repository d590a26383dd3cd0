"""The tables that every built-in study fills. Each is `shared`, so that a user's table may take its name."""

import re

from models.common.tables import Column, Table, amount, number

CAPACITIES = Table.of(
    "results.capacities",
    "What each study's recommendation builds or signs.",
    Column("component", "VARCHAR", "The plant, store, technology or site, as its study names it."),
    Column("kind", "VARCHAR", "Such as solar, wind, generator, storage or grid."),
    Column("place", "VARCHAR", "Its site or region, if the study has several.", nullable=True),
    Column("year", "INTEGER", "The year, if the plan has several.", nullable=True),
    amount("capacity_mw", "Its power, with what exists already."),
    amount("new_capacity_mw", "The part that is to be built or signed."),
    amount("energy_mwh", "The nameplate energy of a store.", nullable=True),
    key=("component", "place", "year"),
    may_be_empty=True,
    shared=True,
)

CASH_FLOWS = Table.of(
    "results.cash_flows",
    "The recommendation's cash flows beside doing nothing. Discounted, they come to its saving_npv or npv.",
    Column("year", "INTEGER", "Years from the start. Cash falls at each year's end.", minimum=0),
    Column("item", "VARCHAR", "Such as capital, fixed, fuel or tax."),
    number("amount", "Income is positive."),
    key=("year", "item"),
    may_be_empty=True,
    shared=True,
)

KINDS = {
    "solar": "solar|pv|photovolta",
    "wind": "wind|o(n|ff)shore",
    "hydro": "hydro(?!gen)|river",
    **{kind: kind for kind in ("nuclear", "biomass", "geothermal", "coal")},
    "gas": "(?<!bio)gas|[co]cgt",
}


def kind_named(name: str) -> str:
    """The `kind` of a plant that states none, from the words in its name."""
    return next((kind for kind, words in KINDS.items() if re.search(words, name.lower())), "generator")

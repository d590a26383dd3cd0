"""Datasets from a query."""

import pandas as pd
import pytest

from models.common.errors import WattlakeError

TOTAL = "select 'all' as site, time, minutes, sum(capacity_factor) * 1000 as load_kw from {} group by all"


def test_a_sum_of_meters(derive, chain):
    recipe, rows = derive(["meter"], "load", sql=TOTAL.format("meter") + "; -- kW")
    meters = pd.read_csv(chain.folder / "meter.csv")
    assert list(rows["all"]) == pytest.approx(list(1000 * (meters.north + meters.south)))
    assert not recipe.warnings


def test_a_sum_over_uneven_sources_is_warned_of(derive):
    recipe, _ = derive(["meter", "recent"], "load", sql=TOTAL.format("(from meter union all from recent)"))
    assert "too low wherever one is missing" in recipe.warnings[0]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("from farm", "can read only the datasets in `from` (meter)"),
        ("from clean.generation", "can read only the datasets in `from` (meter)"),
        ("from read_csv('{folder}/meter.csv')", "can read only the datasets in `from` (meter)"),
        ("from '{folder}/lake/clean/generation/*.parquet'", "can read only the datasets in `from` (meter)"),
        ("copy meter to '{folder}/out.csv'", "one SELECT query"),
        ("from meter; from meter", "one SELECT query"),
        ("selec 1", "sql: Parser Error"),
        ("select capacity from meter", "sql: Binder Error"),
        (
            "select site, time, capacity_factor as cf from meter",
            "lacks minutes and lacks capacity_factor and has a column cf",
        ),
        ("select * replace ('x' as minutes) from meter", "sql: Conversion Error"),
        ("select * replace (null as site) from meter", "no valid site"),
        ("select * replace ('one' as site) from meter", "several rows for one, 2014-01-01 00:00"),
        ("from meter where time > now()", "now gives another answer in each run"),
        ("from meter where time > current_date", "current_date gives another answer in each run"),
    ],
)
def test_a_bad_query_is_refused(derive, chain, query, message):
    with pytest.raises(WattlakeError) as refusal:
        derive(["meter"], sql=query.format(folder=chain.folder))
    assert message in str(refusal.value)


def test_sources_on_different_clocks_need_a_timezone(derive):
    with pytest.raises(WattlakeError, match="Set timezone"):
        derive(["meter", "pv"], sql="from meter union all from pv")


def test_a_mix_of_net_output_and_output_that_may_be_gross_is_warned_of(derive):
    recipe, _ = derive(["meter", "pv"], sql="from meter union all from pv", timezone="UTC")
    assert "none were taken from meter" in recipe.warnings[0]

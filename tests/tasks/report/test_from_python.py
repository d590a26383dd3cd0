"""`wattlake.solve` gives what the pipeline publishes, for every study."""

import tomllib

import pandas as pd
import pytest

import wattlake


@pytest.fixture(scope="module")
def data(five_studies):
    def read(file, zone=None):
        rows = pd.read_csv(five_studies.folder / file, index_col="time", parse_dates=True)
        return rows.tz_localize(zone) if zone else rows

    town = read("town.csv", "Asia/Kolkata")
    sites = pd.read_csv(five_studies.folder / "sites.csv", dtype={"site": str})
    return {
        "farms": {"values": read("farms.csv"), "sites": sites},
        "prices": {"values": read("prices.csv").price, "currency": "EUR"},
        "town": town.load_kw.rename("load_kw"),
        "sun": town[["ghi_wm2"]],
        "history": pd.read_csv(five_studies.folder / "history.csv"),
    }


@pytest.mark.parametrize("study", ["wind", "tariff", "expansion", "microgrid", "buying"])
def test_every_scenario_has_the_same_words_figures_tables_and_charts(five_studies, report, data, study):
    written = tomllib.loads((five_studies.folder / "wattlake.toml").read_text())["studies"][study]
    base = wattlake.solve(written, data)
    with wattlake.connect(five_studies.folder) as db:
        schemas = dict(
            db.sql(
                "select name, schema from (show all tables) where schema in ('results', 'derived')"
            ).fetchall()
        )
        for scenario, answer in {"base": base, **base.scenarios}.items():
            own, where = [study, scenario], "where study = ? and scenario = ?"
            assert db.execute(f"select headline from meta.scenarios {where}", own).fetchone() == (
                answer.headline,
            )
            figures = db.execute(f"select figure, value from meta.figures {where}", own).fetchall()
            assert answer.figures == pytest.approx(dict(figures), abs=1e-6)
            for name, rows in answer.tables.items():
                published = db.execute(f"from {schemas[name]}.{name} {where}", own).df()
                numbers = rows.select_dtypes("float").columns
                assert len(rows) == len(published), name
                assert rows[numbers].sum().to_dict() == pytest.approx(
                    published[numbers].sum().to_dict(), abs=1e-6
                )
    titles = [chart.layout.title.text for chart in base.charts]
    drawn = [one.title for one in report.charts if f"study = '{study}' AND scenario = 'base'" in one.sql]
    assert sorted(titles) == sorted(drawn)

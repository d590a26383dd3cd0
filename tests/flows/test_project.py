import pytest

from flows.project.load import load_project
from flows.project.scenarios import expand
from models.common.errors import SettingsError
from tests.samples import FITTED, PRICES, TYPED


def refusal(project, toml):
    project.configure(toml)
    with pytest.raises(SettingsError) as failure:
        load_project(project.folder)
    return str(failure.value)


def test_all_problems_are_reported_together_with_suggestions(project):
    toml = 'lak = "x"\n' + PRICES.replace("timezone", "timzone") + FITTED.replace('"prices"', '"price"')
    message = refusal(
        project, toml + TYPED.replace("life_years", "life_yeras") + '[studies.x]\nmodel = "microgird"'
    )
    assert 'lak: unknown setting. Did you mean "lake"?' in message
    assert 'datasets.prices.timzone: unknown setting. Did you mean "timezone"?' in message
    assert 'studies.fitted.prices: there is no dataset "price". Did you mean "prices"?' in message
    assert 'studies.typed.life_yeras: unknown setting. Did you mean "life_years"?' in message
    assert 'Did you mean "microgrid"?' in message


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        (
            TYPED + "[studies.typed.sweep]\nlife_years = [20, -1]",
            "life_years (scenario life_years=-1): -1 is not allowed",
        ),
        (TYPED + "[studies.typed.sweep]\nlife_years = 20", "sweep.life_years should list"),
        (TYPED + "[studies.typed.scenarios]\nbase = { life_years = 9 }", "another name"),
        (
            TYPED + "[studies.typed.scenarios]\nx = { price_states.peak_dais = [1] }",
            'Did you mean "peak_days"?',
        ),
        (TYPED.replace("load_kw = 10", "load_kw = true"), "load_kw: true is not allowed"),
        (TYPED.replace("capacity_kw = 100", "capacity_kw = nan"), "finite"),
        (PRICES.replace('"price"', '"load"') + FITTED, "is a load dataset; name one of kind price"),
        (PRICES.replace("UTC", "Mars"), "IANA"),
        ('[datasets.a]\nfiles = "C:\\data"', "line 2"),
        ("", "names nothing"),
    ],
)
def test_a_wrong_setting_is_named_with_its_place(project, toml, words):
    assert words in refusal(project, toml)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_project_file_saved_on_windows_is_read(project, encoding):
    project.write("wattlake.toml", TYPED.replace("\n", "\r\n").encode(encoding))
    assert list(load_project(project.folder).studies) == ["typed"]


def test_scenarios_merge_deeply_and_a_sweep_gives_every_combination():
    base = {"rate": 1, "pv": {"cost": 5, "life": 20}, "months": [1, 2]}
    found = expand(
        base, {"cheap": {"pv": {"cost": 3}, "months": [3]}}, {"rate": [2, 3], "pv": {"life": [10]}}
    )
    assert found == {
        "base": base,
        "cheap": {"rate": 1, "pv": {"cost": 3, "life": 20}, "months": [3]},
        "pv.life=10,rate=2": {"rate": 2, "pv": {"cost": 5, "life": 10}, "months": [1, 2]},
        "pv.life=10,rate=3": {"rate": 3, "pv": {"cost": 5, "life": 10}, "months": [1, 2]},
    }


def test_a_sweep_keeps_the_dots_in_a_sites_name():
    found = expand({}, {}, {"site_caps": {"52.25N_8.5E": [0.1]}, "pv.life": [9]})
    assert list(found.values())[1] == {"site_caps": {"52.25N_8.5E": 0.1}, "pv": {"life": 9}}

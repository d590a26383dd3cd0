"""The investor's figures beside those of NREL's System Advisor Model, single owner."""

import numpy as np
import pytest
from PySAM import Singleowner


def random_project(seed):
    """Returns stay moderate, since SAM gives no rate of return above about 45%."""
    random = np.random.default_rng(seed)
    life = int(random.integers(12, 36))
    return {
        "capacity_kw": 2000,
        "generation_states_kw": [random.uniform(600, 850)],
        "load_kw": 0,
        "fixed_price_per_mwh": random.uniform(55, 90),
        "capital_cost_per_kw": random.uniform(1300, 2200),
        "om_cost_per_kw_year": random.uniform(0, 50),
        "life_years": life,
        "discount_rate": random.uniform(0.02, 0.1),
        "generation_growth_rate": random.uniform(-0.01, 0),
        "loan_years": int(random.integers(8, life + 1)),
        "loan_rate": random.uniform(0.01, 0.08),
        "finance": {
            "tax_rate": random.uniform(0, 0.4),
            "depreciation_years": int(random.choice([5, 15, 20, 39])),
            "debt_share": random.uniform(0.2, 0.75) if seed % 4 else 0,
        },
    }


def run_sam(settings, price_per_mwh, **options):
    """With SAM's incentives, reserves, fees, insurance, property tax, salvage and inflation all at 0."""
    sam, terms = Singleowner.default("WindPowerSingleOwner"), settings.finance
    prefixes = ("itc_", "ptc_", "depr_alloc_", "months_", "equip", "cost_debt", "cost_other", "om_production")
    for group in sam.export().values():
        for name, value in group.items():
            if name.startswith(prefixes) and not name.endswith(("_term", "_freq")):
                sam.value(name, [0] if isinstance(value, tuple) else 0)
    for name in (
        "inflation_rate",
        "insurance_rate",
        "property_tax_rate",
        "salvage_percentage",
        "construction_financing_cost",
        "dscr_reserve_months",
        "ppa_escalation",
        "debt_option",
        "payment_option",
    ):
        sam.value(name, 0)
    inputs = {
        "gen": list(settings.generation_states_kw) * 8760,
        "system_capacity": settings.capacity_kw,
        "analysis_period": settings.life_years,
        "degradation": [-100 * settings.generation_growth_rate],
        "total_installed_cost": settings.capital,
        "om_capacity": [settings.om_cost_per_kw_year],
        "ppa_soln_mode": 1,
        "ppa_price_input": [price_per_mwh / 1000],
        "flip_target_year": settings.life_years,
        "real_discount_rate": 100 * settings.discount_rate,
        "federal_tax_rate": [100 * terms.tax_rate],
        "state_tax_rate": [0],
        f"depr_alloc_sl_{terms.depreciation_years}_percent": 100,
        "debt_percent": 100 * terms.debt_share,
        "term_tenor": settings.loan_years,
        "term_int_rate": 100 * settings.loan_rate,
    }
    for name, value in (inputs | options).items():
        sam.value(name, value)
    sam.execute()
    return sam.Outputs.export()


@pytest.mark.parametrize("seed", range(16))
def test_cash_flows_returns_and_cover_are_sams(invest, seed):
    case = invest(**random_project(seed))
    settings = case.settings
    sam = run_sam(settings, settings.fixed_price_per_mwh)
    # SAM rounds its depreciation schedules to a hundredth of a per cent of the capital.
    rounding = 1e-4 * settings.capital * settings.finance.tax_rate + 1e-6
    assert case.cash_flows == pytest.approx(sam["cf_project_return_aftertax"], abs=rounding)
    assert case.npv == pytest.approx(sam["project_return_aftertax_npv"], abs=5 * rounding)
    assert case.irr == pytest.approx(sam["project_return_aftertax_irr"] / 100, abs=1e-4)
    if settings.has_debt:
        assert case.min_dscr == pytest.approx(sam["min_dscr"])
    break_even = run_sam(settings, case.levelised_cost)
    assert break_even["project_return_aftertax_npv"] == pytest.approx(0, abs=5 * rounding)


MACRS_7 = [14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46]
SCULPTED = {"debt_option": 1, "dscr": 1.35, "dscr_limit_debt_fraction": 0}
ON_MACRS = {"depr_alloc_sl_20_percent": 0, "depr_alloc_macrs_5_percent": 100}
CREDIT = {"itc_fed_percent": [30], "itc_fed_percent_maxvalue": [1e38], "depr_itc_fed_macrs_5": 1}
CREDIT |= ON_MACRS | {"itc_fed_percent_deprbas_fed": 1}
OPTIONS = {
    "MACRS over five years": ({"depreciation": "macrs-5"}, ON_MACRS),
    "MACRS over seven": (
        {"depreciation": "macrs-7"},
        {"depr_alloc_sl_20_percent": 0, "depr_alloc_custom_percent": 100, "depr_custom_schedule": MACRS_7},
    ),
    "a schedule of one's own": (
        {"depreciation": [0.5, 0.3, 0.1]},
        {
            "depr_alloc_sl_20_percent": 0,
            "depr_alloc_custom_percent": 100,
            "depr_custom_schedule": [50, 30, 10],
        },
    ),
    "a credit and a bonus": (
        {"depreciation": "macrs-5", "tax_credit_share": 0.3, "bonus_share": 0.4},
        CREDIT | {"depr_bonus_fed": 40, "depr_bonus_fed_macrs_5": 1},
    ),
    "a production credit": (
        {"production_credit_per_mwh": 28, "production_credit_years": 8},
        {"ptc_fed_amount": [0.028], "ptc_fed_term": 8, "ptc_fed_escal": 0},
    ),
    "rising O&M": ({"om_growth_rate": 0.025}, {"om_capacity_escal": 2.5}),
    "sculpted debt": ({"debt_dscr": 1.35, "om_growth_rate": 0.025}, SCULPTED | {"om_capacity_escal": 2.5}),
    "a cap on it": (
        {"debt_dscr": 1.35, "max_debt_share": 0.3},
        SCULPTED | {"dscr_limit_debt_fraction": 1, "dscr_maximum_debt_fraction": 30},
    ),
    # SAM depreciates the reserve, although it is paid back, so the two agree only without tax.
    "a reserve": (
        {"debt_dscr": 1.35, "debt_reserve_months": 6, "tax_rate": 0},
        SCULPTED | {"dscr_reserve_months": 6, "reserves_interest": 0},
    ),
    "a grant": (
        {"grant_share": 0.2, "debt_share": 0.5},
        {"ibi_sta_percent": 20, "ibi_sta_percent_maxvalue": 1e38, "ibi_sta_percent_tax_fed": 0}
        | {"ibi_sta_percent_deprbas_fed": 1},
    ),
    # SAM is given the interest: that on 24,000 equal payments over two years.
    "two years of construction": (
        {"construction_years": 2, "debt_share": 0.5, "depreciation": "macrs-5", "tax_credit_share": 0.3},
        CREDIT | {"construction_financing_cost": 3.2e6 * np.mean(1.05 ** np.linspace(0, 2, 24_001) - 1)},
    ),
}


@pytest.mark.parametrize("option", OPTIONS)
def test_each_option_gives_sams_cash_flows_and_break_even_price(invest, option):
    ours, theirs = OPTIONS[option]
    changes = {"finance": {"tax_rate": 0.21} | ours, "capital_cost_per_kw": 1600, "loan_rate": 0.05}
    case = invest(
        **random_project(3) | changes | {"life_years": 25, "loan_years": 15, "fixed_price_per_mwh": 55}
    )
    sam = run_sam(case.settings, case.settings.fixed_price_per_mwh, **theirs)
    assert case.cash_flows == pytest.approx(sam["cf_project_return_aftertax"], abs=1)
    break_even = run_sam(case.settings, case.levelised_cost, **theirs)
    assert break_even["project_return_aftertax_npv"] == pytest.approx(0, abs=1)

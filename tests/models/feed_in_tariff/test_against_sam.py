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


def run_sam(settings, price_per_mwh):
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
    for name, value in inputs.items():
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
    break_even = run_sam(settings, case.financing.levelised_cost(case.output_mwh))
    assert break_even["project_return_aftertax_npv"] == pytest.approx(0, abs=5 * rounding)

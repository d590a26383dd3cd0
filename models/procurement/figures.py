"""The figures of a `procurement` study. Money is over the whole period that was billed."""

from models.common.figures import FRACTION, MONEY, Figure

FIGURES = {
    "saving": Figure("Saving over the period", MONEY),
    "baseline_cost": Figure("Period's cost from the utility alone", MONEY),
    "optimal_cost": Figure("Period's cost with the plants", MONEY),
    "capital_cost": Figure("Outlay on storage", MONEY),
    "baseline_peak_kva": Figure("Peak before", "kVA"),
    "optimal_peak_kva": Figure("Peak after", "kVA"),
    "renewable_share": Figure("Renewable share", FRACTION),
    "annual_match_share": Figure("Energy contracted over energy used", FRACTION),
    "emissions_avoided_t": Figure("CO₂ avoided over the period", "t"),
    "baseline_cvar": Figure("Worst years' mean cost from the utility alone", f"{MONEY} a year"),
    "cvar": Figure("Worst years' mean cost with the plants", f"{MONEY} a year"),
}

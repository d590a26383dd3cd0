"""The figures of a `procurement` study. Money is over the whole period that was billed."""

from models.common.figures import FRACTION, MONEY, Figure

FIGURES = {
    "saving": Figure("Saving over the period", MONEY),
    "baseline_cost": Figure("Period's cost from the utility alone", MONEY),
    "optimal_cost": Figure("Period's cost with the plants", MONEY),
    "baseline_peak_kva": Figure("Peak before", "kVA"),
    "optimal_peak_kva": Figure("Peak after", "kVA"),
    "renewable_share": Figure("Renewable share", FRACTION),
}

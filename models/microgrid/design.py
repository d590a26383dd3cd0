"""Find the design and its alternatives, on the best terms that the tariff and the finance allow."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from models.common.errors import SolveError
from models.microgrid.carbon import solve_with_goals
from models.microgrid.diagnosis import Builder, why_impossible, why_unbounded
from models.microgrid.money import beside
from models.microgrid.replay.alternatives import alternatives_to
from models.microgrid.system import Microgrid
from models.solvers.clock import TimeLimitError, is_time_to_stop, unless_out_of_time
from models.solvers.highs import InfeasibleError, UnboundedError
from models.system.operation import Operation
from models.system.solve.choose import conflicting_limits
from models.utility_tariff.rates import Tariff

MOST_ROUNDS = 6


def find_design(
    site: Microgrid, build: partial[Microgrid], tariff: Tariff | None
) -> tuple[Microgrid, Operation, dict[str, Operation]]:
    """Return the site on the terms that were chosen, the design, and its alternatives with the baseline first."""
    today = site
    if tariff and (limit_kw := tariff.net_metering_limit_kw):
        site, design = _with_or_without_net_metering(
            site, partial(build, tariff=tariff.beyond_net_metering())
        )
        if (
            sum(source.size.existing for source in site.sources.values() if source.is_weather_bound)
            > limit_kw
        ):
            today = site
    else:
        design = _solved(site, build)
    others: dict[str, Operation] = {}
    with unless_out_of_time("the comparison with a baseline"):
        others = alternatives_to(design, today)
    if site.finance.terms.is_linear:
        return site, design, others
    site, design = _at_its_own_margin(site, design, next(iter(others.values()), None))
    priced = {
        n: replace(other, system=replace(other.system, finance=site.finance)) for n, other in others.items()
    }
    return site, design, priced


def _with_or_without_net_metering(site: Microgrid, build: Builder) -> tuple[Microgrid, Operation]:
    """Take the better of keeping within the limit on net-metered size and doing without net metering."""
    unlimited = build(site.settings)
    options = [(unlimited, _solved(unlimited, build))]
    with suppress(InfeasibleError):
        options.insert(0, (site, solve_with_goals(site, site.settings.time_limit_s)))
    site, design = min(options, key=lambda option: round(option[1].cost / site.typical_cost, 7))
    bound = min(operation.proof.bound for _, operation in options)
    return site, replace(design, optimum=replace(design.proof, bound=bound))


def _at_its_own_margin(
    site: Microgrid, design: Operation, baseline: Operation | None
) -> tuple[Microgrid, Operation]:
    """With losses carried forward or sculpted debt, a cost's weight depends on the design: linearise and repeat.

    The saving is concave in the cash flows, so the optimum of each linearisation bounds it from above.
    """

    def saving(operation: Operation) -> float:
        return site.finance.present_value(beside(operation, baseline)[0].cash_flows)

    def at_margin_of(operation: Operation) -> Microgrid:
        return replace(site, finance=site.finance.at_margin_of(beside(operation, baseline)[0]))

    best, most_saved, seen = design, float("inf"), [saving(design)]
    for _ in range(MOST_ROUNDS):
        linear = at_margin_of(design)
        with suppress(UnboundedError, TimeLimitError):
            design = solve_with_goals(linear, site.settings.time_limit_s, design.sizes)
            before = (
                replace(baseline, system=replace(baseline.system, finance=linear.finance)).cost
                if baseline
                else 0
            )
            most_saved = min(most_saved, before - design.proof.bound)
        best = max(best, design, key=saving)
        if is_time_to_stop() or any(
            abs(saving(design) - earlier) <= 1e-6 * site.typical_cost for earlier in seen
        ):
            break
        seen.append(saving(design))
    site = at_margin_of(best)
    best = replace(best, system=site)
    bound = best.cost - min(max(0, most_saved - saving(best)), site.typical_cost)
    return site, replace(best, optimum=replace(best.proof, objective=best.cost, bound=bound, gap=None))


def _solved(site: Microgrid, build: Builder) -> Operation:
    time_limit_s = site.settings.time_limit_s
    try:
        return solve_with_goals(site, time_limit_s)
    except InfeasibleError:
        raise SolveError(conflicting_limits(site, time_limit_s) or why_impossible(site, build)) from None
    except UnboundedError:
        raise SolveError(why_unbounded(site)) from None

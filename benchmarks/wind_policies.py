"""Firm profit on 2,148 synthetic sites for five years, by both methods, beside a gradient pass in NumPy."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmarks.harness import show, timed_in_turn
from benchmarks.wind_field import SITES, synthetic_output
from models.wind_portfolio.firm_profit import best_firm_profit
from models.wind_portfolio.gradient import follow_gradient
from models.wind_portfolio.limits import Limits
from models.wind_portfolio.objective import Objective
from models.wind_portfolio.output import Block, Output
from models.wind_portfolio.settings import StudySettings

EQUAL = np.full(SITES, 1 / SITES)


def numpy_pass(output_mw: np.ndarray, project: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    shares, step = EQUAL, 1.0
    for hour in output_mw:
        shares = project(shares + 0.001 * step * (6 if shares @ hour < 0.5 else 1) * hour)
        step /= 1 + step - 0.02
    return shares


def by_sorting(wanted: np.ndarray) -> np.ndarray:
    """The textbook projection onto the simplex."""
    ranked = np.sort(wanted)[::-1]
    cuts = (np.cumsum(ranked) - 1) / np.arange(1, len(wanted) + 1)
    return np.maximum(wanted - cuts[ranked > cuts][-1], 0)


def by_michelot(wanted: np.ndarray) -> np.ndarray:
    """The quickest that we know in NumPy."""
    kept, count = wanted, 0
    while len(kept) != count:
        count = len(kept)
        cut = (kept.sum() - 1) / count
        kept = kept[kept > cut]
    return np.maximum(wanted - cut, 0)


def _in_memory(block: Block) -> Block:
    """The NumPy loop has all its data in memory. A study of this size keeps most of it in a scratch file."""
    values = block.load().copy()
    values.flags.writeable = False
    return replace(block, load=lambda: values)


def main() -> None:
    output, limits = synthetic_output(), Limits.of_sites(np.ones(SITES))
    objective = Objective.of("firm_profit", StudySettings(wind="field"))
    output_mw = np.concatenate([values for _, values in output], dtype=float)
    mean_mw = output_mw.mean(axis=0)
    in_memory = replace(output, blocks=tuple(map(_in_memory, output.blocks)))

    def climb(record: Output) -> np.ndarray:
        return follow_gradient(record, objective, limits, start=EQUAL, scale=0.001, passes=1)[len(output_mw)]

    shares = climb(output)
    ours, spooled, sorting, michelot, exact = timed_in_turn(
        lambda: climb(in_memory),
        lambda: climb(output),
        lambda: numpy_pass(output_mw, by_sorting),
        lambda: numpy_pass(output_mw, by_michelot),
        lambda: best_firm_profit(output, objective, limits, mean_mw=mean_mw, time_limit_s=600),
        rounds=9,
    )
    for label, loop in {"sorting": sorting, "Michelot": michelot}.items():
        np.testing.assert_allclose(shares, loop.result, atol=1e-9)
        ratio = loop.seconds / ours.seconds
        times = f"{ours.seconds:.3f} s against {loop.seconds:.2f} s: {ratio:.0f}× faster"
        show(
            f"Wind gradient pass, beside a NumPy loop with the {label} projection", times, "30×", ratio >= 30
        )
    show("The same pass, reading from the scratch file", f"{spooled.seconds:.3f} s")
    quickest = min(sorting.seconds, michelot.seconds)
    times = f"{exact.seconds:.2f} s against {quickest:.2f} s"
    show("Exact firm profit, beside the quicker NumPy pass", times, "no slower", exact.seconds <= quickest)
    reached, best = objective.value(output_mw @ shares, output.weights), exact.result
    show("Firm profit: gradient, exact, bound", f"{reached:.4f}, {best.objective:.7f}, {best.bound:.7f}")


if __name__ == "__main__":
    main()

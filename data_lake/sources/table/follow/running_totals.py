"""A meter's register, which looks like a load but is the sum of all the energy so far."""

from collections.abc import Sequence

import numpy as np

from data_lake.sources.arrays import Floats, Times, Wholes
from data_lake.sources.reading import Block
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing.cells import RowOrigin
from data_lake.sources.table.spec import ValueColumn

_GLANCE_ROWS = 64


def refuse_running_total(table: InputTable, columns: list[ValueColumn], times: Times, values: Floats) -> None:
    may_be = table.settings.cumulative is None and columns[0].unit.is_power
    if may_be and (total := find_running_total(times, values, columns)) is not None:
        raise table.error(
            f'"{table.label(columns[total].index)}" hardly ever falls, so it is a running total. '
            f"Set cumulative = true {table.section}, or false if it is not."
        ).asking("cumulative", True)


def find_running_total(times: Times, values: Floats, columns: Sequence[ValueColumn] = ()) -> int | None:
    """The first column that climbs for a day or more. Energy may fall at a rare reset."""
    first = np.diff(values[:_GLANCE_ROWS][np.argsort(times[:_GLANCE_ROWS])], axis=0)
    suspects = np.flatnonzero((first < 0).sum(axis=0) <= 1).tolist()
    order = np.argsort(times, kind="stable") if suspects else slice(0)
    return next((c for c in suspects if _climbs(times[order], values[order, c], *columns[c : c + 1])), None)


def _climbs(times: Times, values: Floats, column: ValueColumn | None = None) -> bool:
    held = ~np.isnan(values)
    steps, days = np.diff(values[held]), np.diff(times[held]) / np.timedelta64(1, "D")
    rising = (steps > 0) & (days > 0)
    rates = steps[rising] / days[rising]
    if len(rates) < 5 or (steps < 0).sum() > (len(rates) // 20 if column and column.unit.per_interval else 0):
        return False
    # Monthly demand may well grow without a pause, and an even ramp was planned rather than metered.
    is_even = any(each.min() > 0.8 * each.max() for each in (rates, steps[rising]))
    is_long = len(rates) >= 20 and days.sum() >= 1 and np.median(days) <= 1
    return bool((is_long and not is_even) or (column and column.may_be_register))


def between_totals(
    table: InputTable, column: ValueColumn, read_at: Times, minutes: Wholes, totals: Floats, origin: RowOrigin
) -> Block:
    """An interval from each reading of a register to the next, unless readings are missing between them."""
    rows = np.flatnonzero(~np.isnan(totals))
    rows = rows[np.argsort(read_at[rows], kind="stable")]
    spans, energy = np.diff(read_at[rows]) // np.timedelta64(1, "m"), _differences(totals[rows])
    first, later = rows[:-1], rows[1:]
    if len(twice := later[(spans == 0) & (energy != 0)]):
        raise origin.error(twice[0], "this time has two totals. Remove one, or set site_column or where.")
    if len(reset := later[np.isnan(energy)]) > max(4, len(energy) / 4):
        raise origin.error(
            reset[0], f"the total falls here and often after. Remove cumulative {table.section}."
        )
    skips = spans > 1.5 * np.maximum(minutes[first], np.median(spans) if len(spans) else 0)
    for gaps, why in ((reset, "was reset or misread"), (later[skips], "lacks the readings before")):
        if len(gaps):
            table.repairs.append(origin.note(gaps, f"the running total {why}, which leaves a gap"))
    kept = (spans > 0) & ~skips
    times, lines, values = read_at[first[kept]], origin.lines[first[kept]], energy[kept, None]
    return Block(times=times, minutes=spans[kept], sites=[column.site], values=values, lines=lines)


def _differences(totals: Floats) -> Floats:
    """The energy between each two readings of a register, in order of time. NaN where it was reset."""
    steps = np.diff(totals).round(9)
    moves = np.flatnonzero(steps)
    # A reading that drops out, or a spike, gives a fall beside a rise of about its size. Neither is energy.
    ratios = -steps[moves[1:]] / steps[moves[:-1]]
    for move in np.flatnonzero((ratios > 0.5) & (ratios < 2)):
        steps[moves[move] : moves[move + 1] + 1] = np.nan
    most = 2 * np.nanmax(steps, initial=0)
    for row in np.flatnonzero(steps < 0):
        # A register rolls over at a power of ten, or at the end of its 16 or 32 bits.
        tops = np.array([10 ** np.ceil(np.log10(max(totals[row], 1))), 2**16, 2**32])
        rolled = (tops + steps[row]).round(9)[tops > 10 * most]
        steps[row] = next((step for step in rolled if 0 <= step <= most), np.nan)
    return steps

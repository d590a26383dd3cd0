"""A series written in any mix of spellings reads back the same. pandas does the time zones for the writer."""

import csv
import io
import random

import numpy as np
import pandas as pd
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from models.common.errors import DataError

# Each span holds a clock change, where its zone has one, and a day that settles the order of dates.
SPANS = [
    ("Europe/Berlin", "2024-03-30"),
    ("Europe/Berlin", "2024-10-26"),
    ("America/Chicago", "2021-03-13"),
    ("America/Chicago", "2006-10-28"),
    ("Australia/Sydney", "2007-03-24"),
    ("America/Sao_Paulo", "2018-02-16"),
    ("Asia/Kolkata", "2024-02-28"),
]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%B %d, %Y", "%Y%m%d", "%Y/%m/%d"]
UNITS = {
    "kW": lambda hours: 1,
    "MW": lambda hours: 1e-3,
    "kWh": lambda hours: hours,
    "Wh": lambda hours: 1e3 * hours,
}
SITES = ["Nord", "Süd"]
SEEDED = settings(max_examples=80, derandomize=True, deadline=None, database=None, phases=[Phase.generate])


def clock_cells(starts, minutes, style):
    """The header and cells of the time of day, and the stamps whose dates go with them."""
    wall = starts.tz_localize(None)
    ends = wall + pd.Timedelta(minutes=minutes)
    if style == "counted":
        return "period", pd.Series(0, wall).groupby(wall.date).cumcount() + 1, wall
    if style == "24:00":
        return "time", ends.strftime("%H:%M").str.replace("00:00", "24:00"), wall
    if style == "range":
        return "time", wall.strftime("%H:%M") + " - " + ends.strftime("%H:%M"), wall
    if style == "true end":
        ends = starts + pd.Timedelta(minutes=minutes)
        return "interval end", ends.strftime("%H:%M"), ends
    return "time", starts.strftime({"start": "%H:%M", "12h": "%I:%M %p", "offset": "%H:%M:%S%z"}[style]), wall


@st.composite
def written_series(draw):
    zone, day = draw(st.sampled_from(SPANS))
    minutes, unit = draw(st.sampled_from([15, 30, 60])), draw(st.sampled_from(list(UNITS)))
    starts = pd.date_range(day, pd.Timestamp(day) + pd.Timedelta(days=3), freq=f"{minutes}min", tz=zone)[:-1]
    rng = random.Random(draw(st.integers(0, 99)))
    values = np.array([[rng.randrange(-9999, 999_999) / 100 for _ in SITES] for _ in starts])
    values[rng.randrange(len(starts)), 0] = np.nan

    style = draw(st.sampled_from(["start", "12h", "offset", "24:00", "true end", "range", "counted"]))
    name, clocks, days = clock_cells(starts, minutes, style)
    dates = days.strftime(draw(st.sampled_from(DATES)))
    apart = style == "counted" or draw(st.booleans())
    header = ["date", name] if apart else [name]
    stamps = [[d, c] if apart else [f"{d} {c}"] for d, c in zip(dates, clocks, strict=True)]

    thousands, decimal = draw(st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ",")]))
    marks, blank = (
        str.maketrans({",": thousands, ".": decimal}),
        draw(st.sampled_from(["", "NA", "-", "#N/A"])),
    )
    scaled = values * UNITS[unit](minutes / 60)
    cells = [
        [blank if np.isnan(value) else f"{value:,.6f}".translate(marks) for value in row] for row in scaled
    ]
    if draw(st.booleans()):
        header += ["site", f"load ({unit})"]
        rows = [
            [*s, site, row[i]] for s, row in zip(stamps, cells, strict=True) for i, site in enumerate(SITES)
        ]
    else:
        header += [f"{site} [{unit}]" for site in SITES]
        rows = [stamp + row for stamp, row in zip(stamps, cells, strict=True)]

    if style in ("offset", "counted"):
        rng.shuffle(rows)
    order = draw(st.permutations(range(len(header))))
    rows = [[row[index] for index in order] for row in [header, *rows[:: draw(st.sampled_from([1, -1]))]]]
    rows = (
        [["Meter export"], []] * draw(st.booleans()) + rows + [[], ["Source: meters"]] * draw(st.booleans())
    )
    text = io.StringIO()
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(text, delimiter=draw(st.sampled_from(",;\t|")), quoting=quoting).writerows(rows)
    content = text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return content, zone, minutes, pd.DataFrame(values, starts.tz_convert(None), SITES)


@SEEDED
@given(written_series())
def test_any_spelling_reads_back_the_same(tables, written):
    content, zone, minutes, truth = written
    rows = tables.read(content, timezone=zone).rows
    found = rows.pivot(index="time", columns="site", values="value")
    assert (list(found.index), list(found.columns), set(rows.minutes)) == (
        list(truth.index),
        SITES,
        {minutes},
    )
    np.testing.assert_allclose(found, truth, atol=1e-6)


@SEEDED
@given(
    written_series(), st.integers(0, 400), st.integers(0, 30), st.text('0123456789,;.:-/ "\nTx', max_size=4)
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tables, written, start, length, patch):
    content, zone, *_ = written
    try:
        read = tables.read(content[:start] + patch.encode() + content[start + length : 1500], timezone=zone)
    except DataError as error:
        assert str(error).startswith("in.csv")
    else:
        assert (read.rows.minutes >= 1).all()

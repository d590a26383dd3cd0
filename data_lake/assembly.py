"""A dataset from its files' parts: overlaps settled, gaps found, sites located."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from data_lake.clean_tables import HISTORY, SITES
from data_lake.cleaning import EXAMPLES, RELATIVE_TOLERANCE
from data_lake.dataset_settings import DatasetSettings
from data_lake.frames import to_arrow
from data_lake.gaps import fill_gaps
from data_lake.lake import Lake
from data_lake.manifest import InputFile, Part, StoredFile
from data_lake.meta_tables import COVERAGE, GAPS
from data_lake.outline import MICROSECONDS_PER_HOUR, SERIES, gaps_of, in_order, longest_flat_runs
from data_lake.overlaps import resolve_overlaps
from data_lake.sources.reading import Source
from models.tables import Table


@dataclass
class Assembly:
    """A dataset's files in the lake, and the summaries that its expectations are checked on."""

    parts: list[Part]
    sites: StoredFile
    conflicts: list[str]
    repairs: list[str] = field(default_factory=list)
    coverage: StoredFile | None = None
    gaps: StoredFile | None = None
    series: pd.DataFrame | None = None
    """A row for each site and height."""
    history: pd.DataFrame | None = None


def assemble_series(
    lake: Lake,
    settings: DatasetSettings,
    inputs: list[InputFile],
    side_files: Mapping[str, Source],
    code_key: str,
) -> Assembly:
    outline = pd.concat(
        [
            lake.read_frame(file.outline).assign(file=index)
            for index, file in enumerate(inputs)
            if file.outline
        ]
    )
    stretches = in_order(outline[~outline.flat])
    parts, conflicts = resolve_overlaps(lake, settings.kind, inputs, stretches, code_key)
    repairs = []
    if dropped := sum(file.part.file.rows for file in inputs) - sum(part.file.rows for part in parts):
        repairs.append(
            f"{dropped:,} readings that were repeated, or were preliminary and are now final, were merged"
        )
    gaps = gaps_of(stretches)
    gaps["filled"] = gaps.hours <= settings.max_gap_hours
    if filled := fill_gaps(lake, settings.kind, gaps[gaps.filled]):
        repairs.append(
            f"{sum(part.file.rows for part in filled):,} readings were interpolated; see meta.gaps"
        )
    sites = pd.concat([lake.read_frame(file.sites) for file in inputs if file.sites])
    sites = sites.groupby("site", as_index=False).first()
    if "lat" in sites and (masked := sites.lat.notna() & ~sites.site.isin(stretches.site)).any():
        repairs.append(
            f"{masked.sum():,} cells with no reading, such as {sites.site[masked].iloc[0]}, were left out"
        )
        sites = sites[~masked]
    sites = _describe_sites(sites, settings, side_files)
    series = _summarise(stretches, gaps, outline[outline.flat], sites, [file.name for file in inputs])
    return Assembly(
        parts=parts + filled,
        sites=lake.keep_table(SITES.name, to_arrow(sites, SITES)),
        conflicts=conflicts,
        repairs=repairs,
        coverage=_keep_spans(lake, series.dropna(subset="start_us"), COVERAGE),
        gaps=_keep_spans(lake, gaps, GAPS),
        series=series,
    )


def _describe_sites(
    sites: pd.DataFrame, settings: DatasetSettings, side_files: Mapping[str, Source]
) -> pd.DataFrame:
    """The user's table of sites comes before what the files say, and the maps fill in from the coordinates."""
    columns = [column.name for column in SITES.columns]
    sites = sites.reindex(columns=columns).astype({"region": object, "attributes": object})
    if settings.sites:
        from data_lake.sources.sites import read_sites

        listed = read_sites(side_files[settings.sites]).set_index("site").reindex(sites.site)
        sites = listed.combine_first(sites.set_index("site")).reset_index()[columns]
    sites["lon"] = sites.lon.where(~(sites.lon > 180), sites.lon - 360)
    if settings.regions or settings.altitude:
        from data_lake.sources.geography import locate

        regions, altitude = (side_files.get(name or "") for name in (settings.regions, settings.altitude))
        sites = locate(sites, regions=regions, altitude=altitude)
    return sites[columns].sort_values("site", ignore_index=True)


def _summarise(
    stretches: pd.DataFrame,
    gaps: pd.DataFrame,
    flat_runs: pd.DataFrame,
    sites: pd.DataFrame,
    files: list[str],
) -> pd.DataFrame:
    series = stretches.groupby(SERIES).agg(
        start_us=("start_us", "min"), end_us=("end_us", "max"), maximum=("maximum", "max")
    )
    open_gaps = gaps[~gaps.filled].groupby(SERIES)
    series = series.join(
        open_gaps.agg(gaps=("hours", "size"), gap_hours=("hours", "sum"), gap_us=("start_us", "min"))
    )
    series = series.join(longest_flat_runs(flat_runs).set_index(SERIES)).join(_by_file(stretches, files))
    series = sites[["site", "lat", "lon"]].merge(series.reset_index(), how="left", on="site")
    series["hours"] = (series.end_us - series.start_us) / MICROSECONDS_PER_HOUR - series.gap_hours.fillna(0)
    return series.fillna({"gaps": 0, "gap_hours": 0, "stuck_hours": 0, "hours": 0})


def _by_file(stretches: pd.DataFrame, files: list[str]) -> pd.DataFrame:
    """For each series, the files with the lowest and highest level; for sunlight, each file's hour of noon."""
    stretches = stretches.assign(hours=(stretches.end_us - stretches.start_us) / MICROSECONDS_PER_HOUR)
    sums = [name for name in ("hours", "size_hours", "sun_x", "sun_y") if name in stretches]
    totals = stretches.groupby([*SERIES, "file"], as_index=False)[sums].sum()
    totals = totals[(totals.hours >= 24) & (totals.size_hours > 0)]
    totals = totals.assign(level=totals.size_hours / totals.hours, name=np.array(files, object)[totals.file])
    by_level = totals.sort_values("level", kind="stable").groupby(SERIES)
    found = by_level.agg(
        low_level=("level", "first"),
        low_file=("name", "first"),
        high_level=("level", "last"),
        high_file=("name", "last"),
    )
    if "sun_x" in totals:
        lit = totals[
            np.hypot(totals.sun_x, totals.sun_y) > np.maximum(0.1 * totals.size_hours, 2 * totals.hours)
        ]
        noons = zip(lit.name, np.arctan2(lit.sun_y, lit.sun_x) * 24 / (2 * np.pi) % 24, strict=True)
        found["noons_utc"] = (
            lit.assign(noon=pd.Series(list(noons), lit.index, object)).groupby(SERIES).noon.agg(list)
        )
    return found


def _keep_spans(lake: Lake, spans: pd.DataFrame, table: Table) -> StoredFile:
    times = {
        f"{edge}_time": pd.to_datetime(spans[f"{edge}_us"].astype("int64"), unit="us", utc=True)
        for edge in ("start", "end")
    }
    spans = spans.assign(**times, height_m=spans.height_m.where(spans.height_m > 0))
    return lake.keep_table(table.name, to_arrow(spans[[column.name for column in table.columns]], table))


def assemble_history(lake: Lake, inputs: list[InputFile]) -> Assembly:
    """Files may give different figures of the same year, such as capacity in one and cost in another."""
    figures = [column.name for column in HISTORY.columns if column.name not in HISTORY.key]
    rows = pd.concat(
        [lake.read_frame(file.part.file).assign(file=file.name) for file in inputs], ignore_index=True
    )
    rows = rows.reindex(columns=["file", "line", *HISTORY.key, *figures]).astype(
        dict.fromkeys(figures, float)
    )
    years = rows.groupby(list(HISTORY.key))
    conflicts = []
    for figure in figures:
        low, high = years[figure].transform("min"), years[figure].transform("max")
        clashing = rows[(high - low > RELATIVE_TOLERANCE * high.abs()) & rows[figure].notna()]
        for (technology, year), same in clashing.groupby(list(HISTORY.key)):
            found = (
                f"{row[figure]:.8g} in {row.file}, line {row.line}" for _, row in same.head(2).iterrows()
            )
            conflicts.append(f"{figure} of {technology} in {year} is {' but '.join(found)}")
    merged = years[figures].min().reset_index()
    return Assembly(
        parts=[Part(file=lake.keep_table(HISTORY.name, to_arrow(merged, HISTORY)))],
        sites=lake.keep_table(
            SITES.name, to_arrow(pd.DataFrame(columns=[c.name for c in SITES.columns]), SITES)
        ),
        conflicts=conflicts[:EXAMPLES],
        history=rows,
    )

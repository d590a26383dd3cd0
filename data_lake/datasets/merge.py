"""Merge a dataset's files: resolve overlaps, find and fill gaps, and locate the sites."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from data_lake.catalog.meta_schema import COVERAGE, GAPS
from data_lake.datasets.clean import EXAMPLES, RELATIVE_TOLERANCE
from data_lake.datasets.coverage import dataset_coverage
from data_lake.datasets.gaps import fill_gaps
from data_lake.datasets.overlaps import resolve_overlaps
from data_lake.datasets.schema import HISTORY, SITES
from data_lake.datasets.settings import DatasetSettings
from data_lake.sources.names import one_spelling
from data_lake.sources.reading import Source
from data_lake.storage.arrow import to_arrow
from data_lake.storage.lake import Lake
from data_lake.versions.manifest import InputFile, Part, StoredFile
from models.common.tables import Table
from models.common.text import nearest
from models.common.units import US_PER_HOUR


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
    # A grid's files all list the same sites, and so share one table of them.
    listings = dict.fromkeys(file.sites for file in inputs if file.sites)
    sites = pd.concat(map(lake.read_frame, listings)).groupby("site", as_index=False).first()
    coverage = dataset_coverage(lake, inputs, sites.site, settings.max_gap_hours)
    parts, conflicts = resolve_overlaps(lake, settings.kind, inputs, coverage.overlaps, code_key)
    repairs = []
    if dropped := sum(file.part.file.rows for file in inputs) - sum(part.file.rows for part in parts):
        repairs.append(
            f"{dropped:,} readings that were repeated, or were preliminary and are now final, were merged"
        )
    if filled := fill_gaps(lake, settings.kind, coverage.gaps[coverage.gaps.filled]):
        count = sum(part.file.rows for part in filled)
        repairs.append(f"{count:,} readings were interpolated; see meta.gaps")
    if "lat" in sites and (masked := sites.lat.notna() & ~sites.site.isin(coverage.series.site)).any():
        example = sites.site[masked].iloc[0]
        repairs.append(f"{masked.sum():,} cells with no reading, such as {example}, were left out")
        sites = sites[~masked]
    sites, mistyped = _describe_sites(sites, settings, side_files)
    spellings, respelled = one_spelling(sites.region.dropna(), "region")
    sites["region"], repairs = sites.region.replace(spellings), repairs + respelled
    series = _join_sites(coverage.series, sites)
    series["listed_as"] = series.site.map(mistyped)
    return Assembly(
        parts=parts + filled,
        sites=lake.keep_table(SITES.name, to_arrow(sites, SITES)),
        conflicts=conflicts,
        repairs=repairs,
        coverage=_keep_spans(lake, series.dropna(subset="start_us"), COVERAGE),
        gaps=_keep_spans(lake, coverage.gaps, GAPS),
        series=series,
    )


def _describe_sites(
    sites: pd.DataFrame, settings: DatasetSettings, side_files: Mapping[str, Source]
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Complete the sites, and find those that the user's table seems to misspell.

    That table overrides the files; region and altitude follow from coordinates.
    """
    columns, mistyped = SITES.column_names, {}
    sites = sites.reindex(columns=columns).astype({"region": object, "attributes": object})
    if settings.sites:
        from data_lake.sources.sites.site_table import read_sites

        listed = read_sites(side_files[settings.sites]).set_index("site")
        mistyped = _mistyped(sites.site, listed.index)
        sites = listed.reindex(sites.site).combine_first(sites.set_index("site")).reset_index()[columns]
    sites["lon"] = sites.lon.where(~(sites.lon > 180), sites.lon - 360)
    if settings.regions or settings.altitude:
        from data_lake.sources.sites.geography import locate

        regions, altitude = (side_files.get(name or "") for name in (settings.regions, settings.altitude))
        sites = locate(sites, regions=regions, altitude=altitude)
    return sites[columns].sort_values("site", ignore_index=True), mistyped


def _mistyped(sites: pd.Series, listed: pd.Index) -> dict[str, str]:
    """For the first few sites that the table lacks, a like name in it that has no readings."""
    spare = {name.casefold(): name for name in listed.difference(sites)}
    lacking = sites[~sites.isin(listed)][:20]
    close = {site: nearest(site.casefold(), spare, 1, only_close=True) for site in lacking}
    return {site: spare[names[0]] for site, names in close.items() if names}


def _join_sites(series: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    series = sites[["site", "lat", "lon"]].merge(series, how="left", on="site")
    series["hours"] = (series.end_us - series.start_us) / US_PER_HOUR - series.gap_hours.fillna(0)
    return series.fillna({"gaps": 0, "gap_hours": 0, "stuck_hours": 0, "hours": 0})


def _keep_spans(lake: Lake, spans: pd.DataFrame, table: Table) -> StoredFile:
    start, end = (
        pd.to_datetime(us.astype("int64"), unit="us", utc=True) for us in (spans.start_us, spans.end_us)
    )
    spans = spans.assign(start_time=start, end_time=end, height_m=spans.height_m.where(spans.height_m > 0))
    return lake.keep_table(table.name, to_arrow(spans[table.column_names], table))


def assemble_history(lake: Lake, inputs: list[InputFile]) -> Assembly:
    """Merge yearly files. They may give different figures for a year, such as capacity in one and cost in another."""
    figures = [column.name for column in HISTORY.columns if column.name not in HISTORY.key]
    tables = [lake.read_frame(file.part.file).assign(file=file.name) for file in inputs]
    rows = pd.concat(tables, ignore_index=True).reindex(columns=["file", "line", *HISTORY.key, *figures])
    rows = rows.astype(dict.fromkeys(figures, float))
    spellings, repairs = one_spelling(rows.technology, "technology")
    rows["technology"] = rows.technology.replace(spellings)
    years = rows.groupby(list(HISTORY.key))
    conflicts = []
    for figure in figures:
        low, high = years[figure].transform("min"), years[figure].transform("max")
        clashing = rows[(high - low > RELATIVE_TOLERANCE * high.abs()) & rows[figure].notna()]
        for (technology, year), same in clashing.groupby(list(HISTORY.key)):
            found = (f"{row[figure]:.8g} in {row.file}, line {row.line}" for _, row in same[:2].iterrows())
            conflicts.append(f"{figure} of {technology} in {year} is {' but '.join(found)}")
    merged = years[figures].min().reset_index()
    return Assembly(
        parts=[Part(file=lake.keep_table(HISTORY.name, to_arrow(merged, HISTORY)))],
        sites=lake.keep_table(SITES.name, to_arrow(pd.DataFrame(columns=SITES.column_names), SITES)),
        conflicts=conflicts[:EXAMPLES],
        repairs=repairs,
        history=rows,
    )

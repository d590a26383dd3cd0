"""Reads files of any supported format into readings in UTC and in the clean tables' units."""

from collections.abc import Iterator

from data_lake.sources.reading import Reading, Request, Source


def read_source(source: Source, request: Request) -> Iterator[Reading]:
    """One reading for a file, or one for each member of an archive.

    Use up a reading's blocks before asking for the next one: an unpacked member is kept only that long.
    """
    # Loading a project's settings imports this package, and must not bring pandas with it.
    from data_lake.sources.dispatch import readings

    return readings(source, request)

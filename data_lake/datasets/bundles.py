"""Group a dataset's small files, so that years of daily files are not all opened again for each new one.

Opening a Parquet file takes milliseconds however little it holds. What was read from a full bundle is cached in the
lake, under a key of its files' hashes.
"""

from collections.abc import Iterator, Sequence

from data_lake.storage.hashing import key_of
from data_lake.versions.manifest import StoredFile

BUNDLE_FILES = 40
BUNDLE_ROWS = 500_000


def bundles(files: Sequence[StoredFile], *purpose: object) -> Iterator[tuple[range, str | None]]:
    """Yield the positions of each bundle's files, with its cache key; or of a single file, with none."""
    for start in range(0, len(files), BUNDLE_FILES):
        own = files[start : start + BUNDLE_FILES]
        if len(own) == BUNDLE_FILES and sum(file.rows for file in own) <= BUNDLE_ROWS:
            yield range(start, start + len(own)), key_of("bundle", purpose, [file.path for file in own])
        else:
            yield from ((range(place, place + 1), None) for place in range(start, start + len(own)))

"""What a catalogue is built from, and the record of a build that lets the next one redo only what changed."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pydantic import BaseModel

from data_lake.catalog.meta_schema import META_TABLES
from data_lake.datasets.schema import CLEAN_TABLES
from data_lake.storage.lake import Lake
from data_lake.versions.commit import list_runs, list_versions, read_names, read_run


def digest(*values: object) -> str:
    """Hash plain values. It is much quicker on long lists than `key_of`."""
    return hashlib.sha256(repr(values).encode()).hexdigest()[:32]


# Raise the number when the same manifests and declarations should give a different catalogue, as when
# a figure's label or unit changes.
LAYOUT = digest(2, META_TABLES, CLEAN_TABLES)


@dataclass(frozen=True)
class LakeState:
    """A listing of the lake. Manifests and run records never change, so their names stand for them."""

    location: str
    versions: list[int]
    runs: list[str]
    names: dict[str, int]

    @property
    def key(self) -> str:
        return digest(LAYOUT, self)


def read_state(lake: Lake, up_to: int | None = None) -> LakeState:
    """List the lake as it is, or as it was when version `up_to` was published."""
    versions, runs = list_versions(lake), list_runs(lake)
    if up_to:

        def is_earlier(path: str) -> bool:
            run = read_run(lake, path)
            return run.version < up_to or (run.version == up_to and run.published)

        versions = [version for version in versions if version <= up_to]
        runs = list(filter(is_earlier, runs))
    return LakeState(lake.location, versions, runs, read_names(lake))


class Sources(BaseModel):
    """What one table was built from: hashes of its definition, and of lists that usually only grow."""

    definition: str
    lists: dict[str, tuple[int, str]]
    """The length and the hash of each."""

    @classmethod
    def of(cls, definition: object, lists: Mapping[str, Sequence]) -> "Sources":
        hashed = {name: (len(items), digest(items)) for name, items in lists.items()}
        return cls(definition=digest(definition), lists=hashed)

    def appended(self, definition: object, lists: Mapping[str, Sequence]) -> dict[str, Sequence] | None:
        """Return the items that each list has gained, or None if anything else has changed."""
        if digest(definition) != self.definition or any(
            digest(lists.get(name, [])[:length]) != known for name, (length, known) in self.lists.items()
        ):
            return None
        new = {name: items[self.lists.get(name, (0,))[0] :] for name, items in lists.items()}
        return {name: items for name, items in new.items() if items}


class BuildRecord(BaseModel):
    state_key: str
    fingerprint: str = ""
    """Of the file that was built."""
    latest: tuple[int, str] | None = None
    """The last version in it, and a hash of that version's manifest."""
    sources: dict[str, Sources] = {}
    damaged: set[str] = set()
    warnings: list[str] = []

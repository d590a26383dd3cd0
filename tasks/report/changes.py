"""What changed since the version before."""

from dataclasses import dataclass, field

from data_lake.differences import differences
from data_lake.lake import Lake
from data_lake.manifest import Manifest
from data_lake.versions import list_versions, read_manifest

HARMLESS = {"its clean rows are the same", "no table moved"}
"""A change that had no effect is listed last."""


@dataclass(frozen=True)
class Changes:
    since: int | None = None
    subjects: dict[str, list[str]] = field(default_factory=dict)
    """The details of each dataset and scenario that differs."""


def changes_in(lake: Lake, manifest: Manifest) -> Changes:
    since = max((version for version in list_versions(lake) if version < manifest.version), default=None)
    if since is None:
        return Changes()
    subjects: dict[str, list[str]] = {}
    details: list[str] = []
    for line in differences(read_manifest(lake, since), manifest):
        if line.startswith(" "):
            details.append(line.strip().replace(" -> ", " → "))
        else:
            details = subjects.setdefault(line, [])
    return Changes(since, dict(sorted(subjects.items(), key=lambda subject: bool(HARMLESS & {*subject[1]}))))

"""What changed since the version before."""

from dataclasses import dataclass, field

from data_lake.storage.lake import Lake
from data_lake.versions.commit import list_versions, read_manifest
from data_lake.versions.diff import differences
from data_lake.versions.manifest import Manifest


@dataclass(frozen=True)
class Changes:
    since: int | None = None
    subjects: dict[str, list[str]] = field(default_factory=dict)
    """The details of each dataset and scenario that differs, those with no effect last."""


def changes_in(lake: Lake, manifest: Manifest) -> Changes:
    since = max((version for version in list_versions(lake) if version < manifest.version), default=None)
    if since is None:
        return Changes()
    found = sorted(differences(read_manifest(lake, since), manifest), key=lambda one: not one.had_effect)
    return Changes(
        since, {one.subject: [line.replace(" -> ", " → ") for line in one.details] for one in found}
    )

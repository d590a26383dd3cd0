"""`wattlake versions`."""

from argparse import Namespace
from collections.abc import Iterator

from data_lake.catalog.open import refresh_catalog
from data_lake.storage.lake import Lake
from data_lake.versions.commit import (
    find_version,
    list_versions,
    name_version,
    read_manifests,
    read_names,
    unname_version,
)
from data_lake.versions.diff import what_changed
from data_lake.versions.manifest import Manifest
from flows.project.load import find_lake
from models.common.text import some
from wattlake.terminal import aligned, progress, show


def main(arguments: Namespace) -> int:
    lake = find_lake(arguments.lake)
    if arguments.name or arguments.unname:
        with lake.writing(progress):
            if arguments.unname:
                unname_version(lake, arguments.unname)
            if arguments.name:
                name_version(lake, find_version(lake, arguments.name[0]), arguments.name[1])
            refresh_catalog(lake)
    rows = list(_rows(lake))
    show(aligned([("version", "published (UTC)", "name", "changed"), *rows]) if rows else ["No version yet."])
    return 0


def _rows(lake: Lake) -> Iterator[tuple]:
    names, before = read_names(lake), Manifest()
    for manifest in read_manifests(lake, list_versions(lake)):
        version = manifest.version
        own = ", ".join(name for name in names if names[name] == version)
        yield version, f"{manifest.published:%Y-%m-%d %H:%M}", own, some(what_changed(before, manifest), 8)
        before = manifest

"""`wattlake diff`."""

from argparse import Namespace

from data_lake.versions.commit import find_version, read_manifest
from data_lake.versions.diff import differences
from flows.project.load import find_lake
from wattlake.terminal import show


def main(arguments: Namespace) -> int:
    lake = find_lake(arguments.lake)
    before, after = (
        read_manifest(lake, find_version(lake, one)) for one in (arguments.before, arguments.after)
    )
    show([f"From version {before.version} to version {after.version}"])
    lines = []
    for difference in differences(before, after):
        lines += [difference.subject, *(f"  {detail}" for detail in difference.details)]
    show(lines or ["Nothing differs."])
    return 0

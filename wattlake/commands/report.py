"""`wattlake report`."""

from argparse import Namespace
from pathlib import Path

from data_lake.versions.commit import find_version
from flows.project.load import find_lake
from tasks.report import render_report
from tasks.support.report_file import REPORT
from wattlake.exports import replacing
from wattlake.terminal import show


def main(arguments: Namespace) -> int:
    lake = find_lake(arguments.lake)
    version = find_version(lake, arguments.version)
    page = render_report(lake, version)
    if not arguments.output and version == find_version(lake, None):
        lake.write(REPORT, page)
        show([f"{lake.location}/{REPORT}"])
    else:
        path = Path(arguments.output or f"report-v{version}.html")
        with replacing(path) as sink:
            sink.write(page)
        show([str(path.absolute())])
    return 0

"""`wattlake report`."""

from argparse import Namespace
from pathlib import Path

from data_lake.versions.commit import find_version
from flows.project.load import find_lake
from models.common.errors import SettingsError
from tasks.report import render_report
from tasks.support.report_file import REPORT
from wattlake.exports import file_name, replacing
from wattlake.terminal import show


def main(arguments: Namespace) -> int:
    if arguments.scenario and not arguments.study:
        raise SettingsError("--scenario needs --study too.")
    lake = find_lake(arguments.lake)
    version = find_version(lake, arguments.version)
    page = render_report(lake, version, study=arguments.study, scenario=arguments.scenario)
    if not arguments.output and not arguments.study and version == find_version(lake, None):
        lake.write(REPORT, page)
        show([f"{lake.location}/{REPORT}"])
    else:
        name = file_name("report", arguments.study, arguments.scenario, f"v{version}", suffix=".html")
        path = Path(arguments.output or name)
        with replacing(path) as sink:
            sink.write(page)
        show([str(path.absolute())])
    return 0

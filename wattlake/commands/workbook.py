"""`wattlake workbook`."""

from argparse import Namespace
from pathlib import Path

from data_lake.versions.commit import find_version, read_manifest
from flows.project.load import find_lake
from models.common.errors import SettingsError
from wattlake.commands.trace import find_scenario
from wattlake.exports import file_name, replacing
from wattlake.terminal import show
from wattlake.workbook import FLOWS, Source, lenders_workbook


def main(arguments: Namespace) -> int:
    lake, study, scenario = find_lake(arguments.lake), arguments.study, arguments.scenario
    manifest = read_manifest(lake, find_version(lake, arguments.version))
    record = find_scenario(manifest, study, scenario)
    if record.model != "feed_in_tariff":
        raise SettingsError(
            f"{study} is a {record.model} study, and a workbook describes a feed_in_tariff study. "
            "For any table, use `wattlake sql --output FILE.xlsx`."
        )
    if FLOWS not in record.tables or "debt_balance" not in lake.read_frame(record.tables[FLOWS]):
        raise SettingsError(
            f"An earlier release computed {study} in version {manifest.version}. Run it again."
        )
    path = Path(arguments.output or file_name(study, scenario, f"v{manifest.version}", suffix=".xlsx"))
    if path.suffix.lower() != ".xlsx":
        raise SettingsError(f"{path} would not open as a workbook. Give --output a name that ends in .xlsx.")
    book = lenders_workbook(Source(lake, manifest, record, f"Study {study}, scenario {scenario}"))
    with replacing(path) as sink:
        book.save(sink)
    show([str(path.absolute())])
    return 0

"""The commands and their options."""

import argparse
from importlib.metadata import version

EXIT_STATUS = "Exit status: 0 for success, 1 for bad data or a failed solve, 2 for bad usage or settings."


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="wattlake",
        description="From a renewable-energy planner's raw files to versioned, traceable answers in SQL.",
        epilog=EXIT_STATUS,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"wattlake {version('wattlake')}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(
        name: str, purpose: str, *, project: bool = False, lake: bool = True
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if project:
            sub.add_argument(
                "project", metavar="DIR", nargs="?", default=".", help="the project (default: here)"
            )
        if lake:
            sub.add_argument(
                "--lake", metavar="L", help="a folder or an s3:// URL (default: the project's lake)"
            )
        return sub

    def which_version(sub: argparse.ArgumentParser) -> None:
        sub.add_argument(
            "--version", metavar="N", help="a version's number or name (default: the current one)"
        )

    init = command("init", "Write an example project", lake=False)
    init.add_argument("folder", metavar="DIR")
    init.add_argument(
        "--example", choices=("starter", "china"), default="starter", help="china downloads its data"
    )

    run = command("run", "Do whatever is out of date, and publish a version", project=True)
    run.add_argument(
        "--study", metavar="S", action="append", help="only this study and its datasets; may be repeated"
    )
    run.add_argument("--force", action="store_true", help="redo every step")
    run.add_argument(
        "--set",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="change a setting for this run, as in studies.tariff.premium_low=0.3; may be repeated",
    )

    add = command("add", "Write a dataset's table for a file into the project", lake=False)
    add.add_argument("file", metavar="FILE", help="a file, or a glob in quotes")
    add.add_argument("project", metavar="DIR", nargs="?", default=".", help="the project (default: here)")
    add.add_argument("--kind", metavar="K", help="such as load or wind (default: what the file shows)")
    add.add_argument("--name", metavar="NAME", help="the dataset's name (default: the file's)")

    command("check", "Say how each file is understood and what would rerun; write nothing", project=True)

    sql = command("sql", "Query the catalogue, read-only")
    sql.add_argument(
        "query",
        metavar="QUERY",
        nargs="?",
        help="SQL, or - to read it from standard input; without it, list the tables",
    )
    sql.add_argument(
        "--format", choices=("table", "csv", "json", "parquet", "xlsx"), help="default: by F, or table"
    )
    sql.add_argument("--output", metavar="F", help="write to this file")
    which_version(sql)

    report = command("report", "Write one self-contained HTML page")
    report.add_argument(
        "--output", metavar="F", help="default: report.html in the lake, or here for an older version"
    )
    report.add_argument(
        "--study", metavar="STUDY", help="only this study's pages, in report-STUDY-vN.html here"
    )
    report.add_argument("--scenario", metavar="S", help="with --study: open at this scenario")
    which_version(report)

    workbook = command("workbook", "Write a tariff study's assumptions, cash flows and debt for a lender")
    workbook.add_argument("study", metavar="STUDY")
    workbook.add_argument("--scenario", metavar="S", default="base", help="default: base")
    workbook.add_argument("--output", metavar="F", help="default: STUDY-SCENARIO-vN.xlsx, here")
    which_version(workbook)

    versions = command("versions", "List the versions, or name one")
    versions.add_argument(
        "--name", nargs=2, metavar=("N", "NAME"), help="name version N, which spares it from prune"
    )
    versions.add_argument("--unname", metavar="NAME", help="take a name away")

    diff = command("diff", "Show which inputs changed between two versions, and which results moved")
    diff.add_argument("before", metavar="A")
    diff.add_argument("after", metavar="B")

    trace = command("trace", "Name the files, settings, code and solver behind a result")
    trace.add_argument("study", metavar="STUDY")
    trace.add_argument("--scenario", metavar="S", default="base", help="default: base")
    which_version(trace)

    verify = command("verify", "Check every file against its hash")
    verify.add_argument(
        "--recompute", action="store_true", help="also redo a version from the lake's raw bytes"
    )
    which_version(verify)

    prune = command("prune", "Delete old versions, and the files that only they need")
    prune.add_argument(
        "--keep", metavar="N", type=int, default=10, help="the newest N stay, and all named (default: 10)"
    )
    prune.add_argument("--dry-run", action="store_true", help="only say what would go")

    serve = command("serve", "Refresh on a schedule and when files arrive, until stopped", project=True)
    serve.add_argument("--cron", default="0 3 * * *", help="the schedule, in UTC (default: 0 3 * * *)")
    serve.add_argument(
        "--port", type=int, default=4200, help="of the Prefect server that it starts (default: 4200)"
    )
    serve.add_argument(
        "--settle-s",
        metavar="S",
        type=float,
        default=30,
        help="seconds that new files must stay unchanged (default: 30)",
    )
    return parser

"""`wattlake run`."""

from argparse import Namespace

from flows.launch import launch
from flows.project import load_project
from wattlake.terminal import complain, progress, show


def main(arguments: Namespace) -> int:
    summary = launch(
        load_project(arguments.project, arguments.lake), arguments.study, arguments.force, progress
    )
    show(summary.lines())
    if summary.problems:
        complain(summary.failure())
    return summary.exit_status

"""`wattlake run`."""

from argparse import Namespace

from flows.project.overrides import parse_assignments
from flows.runtime.launch import run_project
from flows.runtime.signals import stopping_on_signals
from wattlake.terminal import complain, progress, show


def main(arguments: Namespace) -> int:
    overrides = parse_assignments(arguments.set)
    with stopping_on_signals():
        summary = run_project(
            arguments.project, arguments.lake, arguments.study, arguments.force, overrides, say=progress
        )
    show(summary.lines())
    if summary.problems:
        complain(summary.failure())
    return summary.exit_status

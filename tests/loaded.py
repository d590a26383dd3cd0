"""Importing this loads all that a run of the command line needs, so that its forks need not."""

from flows.runtime.launch import load_for_any_run, load_studies
from tasks.support.imports import loading_libraries

with loading_libraries():
    load_for_any_run()
    load_studies(["feed_in_tariff"])

"""Importing this loads all that a run of the command line needs, so that its forks need not."""

from importlib import import_module

from models.common.processes import loading_libraries

with loading_libraries():
    for module in (
        *("flows.refresh", "prefect.flow_engine", "fastapi.encoders", "expectations.runner"),
        *("tasks.studies.feed_in_tariff", "pyomo.environ", "data_lake.catalog.build", "tasks.report"),
    ):
        import_module(module)

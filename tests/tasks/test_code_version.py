"""Cache keys follow the imports. The import linter's own graph is the independent answer."""

import grimp
import pytest

from tasks.studies import MODELS
from tasks.support.code_version import code_of, ingest_code, model_code, reached_from
from tasks.support.processes import PACKAGES, ROOT


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph(*PACKAGES, cache_dir=None)


def modules_reached(*roots):
    files, _ = reached_from(*roots)
    names = (".".join(file.relative_to(ROOT).with_suffix("").parts) for file in files if file.suffix == ".py")
    return {name.removesuffix(".__init__") for name in names}


@pytest.mark.parametrize("root", ["tasks.ingest", "tasks.report", *(f"tasks.studies.{m}" for m in MODELS)])
def test_every_imported_module_is_in_the_key(graph, root):
    assert modules_reached(root) >= graph.find_upstream_modules(root) | {root}


def test_formats_and_templates_that_are_found_at_run_time_are_in_the_key(graph):
    assert modules_reached("tasks.ingest") >= graph.find_children("data_lake.sources.formats")
    assert ROOT / "tasks/report/assets/page.css" in reached_from("tasks.report")[0]


def test_the_readers_word_lists_and_units_are_in_the_key():
    facts = set((ROOT / "data_lake/sources/assets").iterdir())
    assert facts
    assert facts <= reached_from("tasks.ingest")[0]


def test_a_study_depends_on_no_other():
    for model in MODELS:
        reached = modules_reached("tasks.solve", f"tasks.studies.{model}")
        assert {other for other in MODELS for name in reached if other in name.split(".")} == {model}


def test_libraries_that_shape_numbers_are_recorded_and_plumbing_is_not():
    assert {"cftime", "eccodes", "netcdf4", "tzdata"} <= ingest_code().libraries.keys()
    assert "highspy" in model_code("microgrid").libraries
    assert {"prefect", "highspy"}.isdisjoint(ingest_code().libraries)


def test_a_module_that_has_moved_is_an_error():
    with pytest.raises(ModuleNotFoundError):
        code_of("tasks.no_such_module")

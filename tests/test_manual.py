"""The example runs, and the manual's commands, queries and snippets work on it."""

import contextlib
import json
import re
import shlex
import subprocess
from pathlib import Path

import pytest

import wattlake
from flows.project.load import load_project
from models.common.errors import SettingsError
from scripts.generate_reference import generated_files
from tasks.studies import MODELS

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    return [(language, text) for language, text in found if language in languages]


def in_manual(language):
    return [
        pytest.param(text, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, (_, text) in enumerate(blocks(page, language), 1)
    ]


def commands(script):
    """Each command's words, and whether the manual says that it fails."""
    for line in re.findall(r'^(?:[^"\n]|"[^"]*")+', script, re.M):
        yield shlex.split(line, comments=True), line.endswith("# fails")


@pytest.fixture(scope="module")
def clone(make_project):
    """A folder as `make demo` leaves it."""
    folder = make_project("clone")
    assert folder.cli("init", "demo").status == 0
    said = folder.cli("run", "demo")
    assert said.status == 0, said.err
    return folder


def test_the_example_runs_every_study_on_real_data(clone):
    with wattlake.connect(clone.folder / "demo") as db:
        found = db.sql("select model, bool_or(synthetic) from meta.scenarios group by all").fetchall()
    assert dict(found) == dict.fromkeys(MODELS, False)
    assert "Not drawn" not in (clone.folder / "demo/lake/report.html").read_text(encoding="utf-8")
    assert "Nothing changed" in clone.cli("run", "demo").out


def test_the_readme_shows_the_answer_that_its_query_gives(clone):
    (_, script), (_, answer) = blocks(ROOT / "README.md", "sh", "text")[:2]
    words, _ = list(commands(script))[-1]
    assert clone.cli(*words[1:]).out == answer


@pytest.mark.parametrize("script", in_manual("sql"))
def test_each_query_gives_rows(clone, script):
    with wattlake.connect(clone.folder / "demo") as db:
        for query in filter(str.strip, re.split(r";\s*$", script, flags=re.M)):
            assert db.sql(query).fetchall(), query


@pytest.mark.parametrize("script", [one for one in in_manual("python") if "import wattlake" in one.values[0]])
def test_each_python_snippet_runs(clone, script, capsys):
    with contextlib.chdir(clone.folder):
        exec(script, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    "snippet",
    [one for one in in_manual("toml") if re.search(r"^\[", one.values[0], re.M) and "tutorial" not in one.id],
)
def test_each_project_snippet_has_only_valid_settings(project, snippet):
    project.configure(snippet)
    project.write("dear_hours.py", blocks(ROOT / "docs/own-study.md", "python")[0][1])
    try:
        load_project(project.folder)
    except SettingsError as error:
        # A snippet may leave its datasets to the reader.
        heading, *faults = str(error).splitlines()
        assert faults, heading
        assert [fault for fault in faults if "there is no dataset" not in fault] == []


def test_the_notebook_runs_and_its_break_even_holds():
    names = {}
    for cell in json.loads((ROOT / "docs/notebook.ipynb").read_bytes())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    study, [limit] = names["study"], names["tried"].tables["break_even"].setting_value
    for share, is_built in ((0.999, True), (1.001, False)):
        battery = study["battery"] | {"cost_per_kwh": limit * share}
        assert (
            wattlake.solve(study | {"battery": battery}, names["data"]).figures["battery_energy_kwh"] > 0
        ) == is_built


def test_the_operators_commands_run(clone):
    script = "\n".join(text for _, text in blocks(ROOT / "docs/operations.md", "sh"))
    ours = [words[1:] for words, _ in commands(script) if words[0] == "wattlake"]
    assert ours
    assert [words for words in ours if clone.cli(*words).status] == []


def test_the_tutorial_runs_as_written(project):
    toml = ""
    for language, text in blocks(ROOT / "docs/tutorial.md", "sh", "toml"):
        if language == "toml":
            toml += text
            project.write("turbine/wattlake.toml", toml)
            continue
        for words, fails in commands(text):
            if words[0] == "wattlake":
                said = project.cli(*words[1:])
                assert bool(said.status) == fails, said.err
            else:
                subprocess.run(words, cwd=project.folder, check=True)
    assert "scenario dear_loan: added" in said.out


def test_generated_files_are_current():
    stale = [
        path.name for path, text in generated_files().items() if path.read_text(encoding="utf-8") != text
    ]
    assert stale == [], "run `make reference`"


def test_links_lead_somewhere():
    links = [
        (page, link) for page in PAGES for link in re.findall(r"\]\(([^):#]+)[)#]", page.read_text("utf-8"))
    ]
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []

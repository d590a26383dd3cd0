"""The example runs, and the manual's commands, queries and snippets work on it."""

import contextlib
import gzip
import json
import re
import shlex
import subprocess
from dataclasses import replace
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


def faults_of(project, toml):
    project.configure(toml)
    try:
        load_project(project.folder)
    except SettingsError as error:
        heading, *faults = str(error).splitlines()
        assert faults, heading
        return faults
    return []


SNIPPETS = [one for one in in_manual("toml") if "tutorial" not in one.id]
HAS_TABLE = re.compile(r"^\[", re.M)


@pytest.mark.parametrize("snippet", [one for one in SNIPPETS if HAS_TABLE.search(one.values[0])])
def test_each_project_snippet_has_only_valid_settings(project, snippet):
    project.write("dear_hours.py", blocks(ROOT / "docs/own-study.md", "python")[0][1])
    left_to_the_reader = re.compile("there is no dataset|it names nothing")
    assert [fault for fault in faults_of(project, snippet) if not left_to_the_reader.search(fault)] == []


@pytest.mark.parametrize("snippet", [one for one in SNIPPETS if not HAS_TABLE.search(one.values[0])])
def test_each_part_of_a_study_has_the_keys_of_some_model(project, snippet):
    def is_known_to(model):
        faults = faults_of(project, f'[studies.part]\nmodel = "{model}"\n{snippet}')
        return not re.search("unknown setting|not allowed", "\n".join(faults))

    assert any(map(is_known_to, MODELS))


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


def keep_six_weeks(example):
    """Cut the example's hourly files to six weeks of spring, on which a study solves in a moment."""
    for path in example.glob("data/*.csv.gz"):
        header, *hours = gzip.decompress(path.read_bytes()).splitlines(keepends=True)
        path.write_bytes(gzip.compress(header + b"".join(hours[90 * 24 : 132 * 24])))


def follow(page, project, mode):
    """Run a page's commands, and write its TOML to the project file in that `mode`. Return the last output."""
    for language, text in blocks(page, "sh", "toml"):
        if language == "toml":
            with (project.folder / "wattlake.toml").open(mode, encoding="utf-8") as file:
                file.write(text)
            continue
        for words, fails in commands(text):
            if words[0] == "cd":
                project = replace(project, folder=project.folder / words[1])
            elif words[0] != "wattlake":
                subprocess.run(words, cwd=project.folder, check=True)
            else:
                said = project.cli(*words[1:])
                assert bool(said.status) == fails, said.err
                if words[1] == "init":
                    keep_six_weeks(project.folder / words[2])
                if words[1] == "sql":
                    assert project.sql(words[2]), words[2]
    return said.out


@pytest.mark.parametrize("page", sorted((ROOT / "docs/guides").glob("*.md")), ids=lambda page: page.stem)
def test_each_guide_runs_as_written(project, page):
    follow(page, project, "w")
    assert "Not drawn" not in (project.folder / page.stem / "lake/report.html").read_text(encoding="utf-8")


def test_the_tutorial_runs_as_written(project):
    assert "loan_rate" in follow(ROOT / "docs/tutorial.md", project, "a")


def test_generated_files_are_current():
    stale = [
        path.name for path, text in generated_files().items() if path.read_text(encoding="utf-8") != text
    ]
    assert stale == [], "run `make reference`"


def anchors(page):
    """The page's headings, as GitHub spells them in a link."""
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []

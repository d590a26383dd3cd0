"""`wattlake init`."""

import shlex
from argparse import Namespace
from pathlib import Path
from string import Template

from flows.project.specs import slug
from models.common.errors import SettingsError
from wattlake.terminal import show

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
IGNORED = "/lake/\n/downloads/\n/.prefect-server/\n"


def main(arguments: Namespace) -> int:
    folder, example = Path(arguments.folder), EXAMPLES / arguments.example
    files = {
        path.relative_to(example): path.read_bytes() for path in sorted(example.rglob("*")) if path.is_file()
    }
    files[Path("prefect.yaml")] = deployments(slug(folder.resolve().name)).encode()
    if folder.is_file():
        raise SettingsError(f"{folder} is a file. Give a new folder.")
    if taken := [name for name in files if (folder / name).exists()]:
        raise SettingsError(
            f"{folder / taken[-1]} exists already, and nothing was written. Give a new folder."
        )
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    if not (folder / ".gitignore").exists():
        (folder / ".gitignore").write_text(IGNORED, encoding="utf-8")
    show(
        [f"Wrote the {arguments.example} example to {folder}. Next: wattlake run {shlex.quote(str(folder))}"]
    )
    return 0


def deployments(name: str, project: str = ".") -> str:
    """The text of a project's `prefect.yaml`."""
    return Template((EXAMPLES / "prefect.yaml").read_text(encoding="utf-8")).substitute(
        name=name, project=project
    )

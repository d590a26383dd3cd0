"""Finds all the settings that a file still needs, by answering each refusal and reading the file again."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

from data_lake.sources.dispatch import readings
from data_lake.sources.errors import Question, ReadError
from data_lake.sources.reading import Request, Source
from data_lake.sources.settings import Kind, ReadSettings
from models.common.errors import DataError

MOST_TRIED = 4
"""The most options of a question that are tried. Of more, such as a file's countries, only the first is."""


@dataclass(frozen=True)
class Advice:
    questions: list[Question]
    """Each with the options that were not seen to fail."""
    refusal: DataError | None = None
    """What stops the file even when they are answered."""
    understood: tuple[str, ...] = ()
    """How the file is read once they are answered."""


def missing_settings(sources: Sequence[Source], request: Request) -> list[Question]:
    """List the settings that a dataset's unreadable files need, each once. Only the first few files are tried."""
    questions = [each for source in sources[:MOST_TRIED] for each in advise(source, request).questions]
    return list({_subject(question): question for question in questions}.values())


def advise(source: Source, request: Request) -> Advice:
    questions: list[Question] = []
    asked: set[tuple[str, str]] = set()
    outcome = _try(source, request)
    while isinstance(outcome, ReadError) and (question := outcome.question) and question.options:
        asked.add(_subject(question))
        untried = question.examples or len(question.options) > MOST_TRIED
        trials = [(option, _with(request, *option)) for option in question.options[: 1 if untried else None]]
        results = [(option, trial, _try(source, trial)) for option, trial in trials]
        working = [result for result in results if _goes_on(result[2], asked)]
        options = question.options if untried else tuple(option for option, _, _ in working)
        if not options:
            break
        questions.append(replace(question, options=options))
        _, request, outcome = (working or results)[0]
        if not working:
            break
    return Advice(questions, outcome) if isinstance(outcome, DataError) else Advice(questions, None, outcome)


def _subject(question: Question) -> tuple[str, str]:
    """The setting, with the column for one such as `where` that is set by column."""
    setting, value = question.options[0]
    return setting, "".join(value) if isinstance(value, dict) else ""


def _goes_on(outcome: DataError | tuple[str, ...], asked: set[tuple[str, str]]) -> bool:
    """Whether the file was read, or got as far as a new question."""
    if isinstance(outcome, ReadError) and outcome.question and outcome.question.options:
        return _subject(outcome.question) not in asked
    return not isinstance(outcome, DataError)


def _with(request: Request, setting: str, value: Any) -> Request:
    given = {name: getattr(request.settings, name) for name in ReadSettings.model_fields}
    given[setting] = (given[setting] or {}) | value if isinstance(value, dict) else value
    return replace(request, settings=ReadSettings.model_validate(given))


def _try(source: Source, request: Request) -> DataError | tuple[str, ...]:
    """Read the whole file, and return its refusal or how it was understood."""
    understood: list[str] = []
    try:
        for reading in readings(source, request):
            deque(reading.blocks, maxlen=0)
            understood += [reading.format, *reading.understood]
    except DataError as refusal:
        return refusal
    return tuple(dict.fromkeys(understood))


def advise_by_kind(source: Source, dataset: str) -> dict[str, Advice]:
    """Advise on each kind of dataset that the file's own headers and units bear out."""
    series = [kind for kind in get_args(Kind) if kind != "history"]
    advice = {kind: advise(source, Request(dataset, ReadSettings(kind=kind))) for kind in series}
    asked = {kind: [question.options[0][0] for question in advice[kind].questions] for kind in series}
    fitting = {
        kind: each
        for kind, each in advice.items()
        if not (each.refusal or {"unit", "columns", "kind"} & set(asked[kind]))
        and not any(phrase.endswith("by default") for phrase in each.understood)
    }
    if fitting or asked["load"][:1] not in ([], ["kind"], ["start"]):
        return fitting
    yearly = advise(source, Request(dataset, ReadSettings(kind="history")))
    return {} if yearly.refusal else {"history": yearly}

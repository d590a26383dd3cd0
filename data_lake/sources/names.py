"""Finds names that differ only in letter case, character width, accents or punctuation."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

from data_lake.sources.table.parsing.words import fold

# Punctuation, except where it is a sign or parts two figures, as in "-3", "A-" and "1.5".
_PUNCTUATION = re.compile(r"(?!^-\d|-$)[^\w+%<>=#$]|_")
_BETWEEN_FIGURES = re.compile(r"(?<=\d)[\W_]+(?=\d)")


def lookalikes(names: Iterable[str]) -> list[list[str]]:
    """Group the spellings of each name that has several, the most frequent first."""
    counts, groups = Counter(names), defaultdict(list)
    for name in sorted(
        counts, key=lambda name: (-counts[name], name.isupper(), name.islower(), not name.isascii(), name)
    ):
        groups[_PUNCTUATION.sub("", _BETWEEN_FIGURES.sub("=", fold(name))) or name].append(name)
    return sorted(group for group in groups.values() if len(group) > 1)


def one_spelling(names: Iterable[str], what: str) -> tuple[dict[str, str], list[str]]:
    """Map each rarer spelling to the most frequent one, and describe the changes."""
    changes = {other: usual for usual, *others in lookalikes(names) for other in others}
    return changes, [f'the {what} "{other}" was taken as "{usual}"' for other, usual in changes.items()]

"""Compares headers with the vocabularies in `assets/words.toml`."""

import re
import unicodedata
from functools import lru_cache

from data_lake.sources.facts import load_facts

FACTS = load_facts("words")
_PLAIN_LETTERS = str.maketrans({"ı": "i", "ł": "l", "ø": "o", "đ": "d"})
_RUN_TOGETHER = re.compile(
    r"(?<![a-z])(interval|period|hour|time|date|delivery)?(start|begin|beginning|end|ending)(time|date|datetime)?"
    r"(utc|gmt)?(?![a-z])",
    re.IGNORECASE,
)


@lru_cache(maxsize=1 << 16)
def fold(text: str) -> str:
    """Text without its case, accents or stray spaces, for comparing."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_PLAIN_LETTERS))
    bare = "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
    return " ".join(unicodedata.normalize("NFC", bare).split())


@lru_cache(maxsize=1 << 16)
def words(text: str) -> frozenset[str]:
    """The words of a header, however they are joined: "HourEnding", "hour_ending" or "Hour ending"."""
    return frozenset(re.findall(r"[^\W\d_]+", fold(spaced(text))))


def spaced(text: str) -> str:
    """Put spaces between the words of "GMTIntervalEnd", "IntervalEndUTC" and "INTERVALENDTIME"."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    return _RUN_TOGETHER.sub(lambda match: " ".join(filter(None, match.groups())), text)


class Vocabulary(frozenset[str]):
    def within(self, header: str) -> bool:
        """Whether the header holds one of the words. Chinese, Japanese and Korean put no spaces around them."""
        if header.isascii():
            return bool(self & words(header))
        unspaced = (word for word in self if len(word) > 1 and word[0] > "\u2e80")
        return bool(self & words(header)) or any(word in fold(header) for word in unspaced)

    def names(self, header: str) -> bool:
        """Whether the header says this and little else: "Delivery hour", but not "Hour Glass Hill"."""
        core = words(re.sub(r"[(\[].*[)\]]", " ", header) or header) - QUALIFIERS
        return bool(core) and core <= self


def vocabulary(name: str, table: str = "vocabularies") -> Vocabulary:
    return Vocabulary(fold(FACTS[table][name]).split())


START = vocabulary("start")
END = vocabulary("end")
QUALIFIERS = START | END | vocabulary("qualifier")
YEAR = vocabulary("year")
MONTH = vocabulary("month")
DAY = vocabulary("day")
HOUR = vocabulary("hour")
MINUTE = vocabulary("minute")
PERIOD = vocabulary("period")
TIME = vocabulary("time")
REPEAT_FLAG = vocabulary("repeat_flag")
SITE = vocabulary("site")
UNIT = vocabulary("unit")
COUNTER = vocabulary("counter")
TOTAL = vocabulary("total")
OWN_QUANTITY = {kind: vocabulary(kind, "quantities") for kind in FACTS["quantities"]}
IDENTIFIER = vocabulary("identifier")
SUPPLY = vocabulary("supply")
BESIDE = {kind: vocabulary(kind, "beside") for kind in FACTS["beside"]}
BESIDE["load"] = Vocabulary(BESIDE["load"] | SUPPLY)
FORECAST = vocabulary("forecast")
MAYBE_FORECAST = vocabulary("maybe_forecast")
NOT_HORIZONTAL = vocabulary("not_horizontal")
NEVER_A_READING = vocabulary("never_a_reading")
STATUS = vocabulary("status")
_FORECAST_JOINED = re.compile("forecast|fcst|fcast|prognos|vorhersage")
_PLACE = re.compile(
    rf"(?<![^\W_])(?!dew|set\b)[^\W\d_]+(?:'s)?[ _-](?:{'|'.join(vocabulary('place_ending'))})(?![^\W_])",
    re.IGNORECASE,
)


def without_places(text: str) -> str:
    """Replace names such as "Price Creek" with "place", since their first word names no quantity."""
    return _PLACE.sub("place", text)


def is_forecast(text: str) -> bool:
    """Whether a label names a forecast, also in words run together such as "LOADFCST"."""
    name = without_places(text)
    return FORECAST.within(name) or bool(_FORECAST_JOINED.search(fold(name)))

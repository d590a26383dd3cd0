"""Counts, lists and amounts, as a sentence needs them."""

import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from difflib import get_close_matches

LARGE = ((1e12, 1e12, " trillion"), (1e9, 1e9, " billion"), (1e7, 1e6, " million"))
"""From which size each scale and word is used."""
NOISE = 1e-6
"""A smaller figure is what rounding has left of 0."""


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Iterable[str], most: int = 5) -> str:
    listed = list(names)
    return ", ".join(listed[:most]) + f" and {len(listed) - most:,} more" * (len(listed) > most)


def sentence_case(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ")


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def rounded(value: float, minus: str = "-") -> str:
    """Three significant figures or more: every whole unit below ten million, and four figures above."""
    _, scale, word = next((large for large in LARGE if abs(value) >= large[0] * 0.99995), (0, 1, ""))
    size = round(abs(value) / scale, 9) if abs(value) >= NOISE else 0
    decimals = max(0, 2 + bool(word) - math.floor(math.log10(float(f"{size:.3g}")))) if size else 0
    digits = f"{size:,.{decimals}f}"
    return (minus if value < 0 and digits != "0" else "") + digits + word


def plain_number(value: float, digits: int = 8) -> str:
    """Write so many significant figures, with no exponent unless the number is minute or beyond the quadrillions."""
    text = f"{value:.{digits}g}"
    return f"{Decimal(text):,f}" if 1e-6 <= abs(value) < 1e18 else text


def money(amount: float, currency: str | None) -> str:
    return f"{rounded(amount)} {currency or ''}".rstrip()


def brief(value: float, unit: str | None = None) -> str:
    """At most three significant digits, for a headline."""
    size = float(f"{value:.3g}") if abs(value) >= NOISE else 0
    scale, word = next(((scale, word) for _, scale, word in LARGE if abs(size) >= scale), (1, ""))
    return f"{plain_number(size / scale, 3)}{word} {unit or ''}".rstrip()


def brief_percent(share: float) -> str:
    return f"{brief(round(100 * share, 4))}%"


def largest(sizes: Mapping[str, float], unit: str, most: int = 5) -> str:
    """Such as "30 MW of wind and 8 MW of gas". Beyond the first few, only the names are given."""
    names = sorted((name for name in sizes if sizes[name] > NOISE), key=lambda name: -sizes[name])
    words = [name.replace("_", " ") for name in names]
    first = [
        f"{brief(sizes[name])} {unit} of {word}" for name, word in zip(names[:most], words, strict=False)
    ]
    rest = words[most:]
    return listed(
        first
        + [f"smaller amounts of {listed(rest) if len(rest) < 3 else f'{len(rest)} others'}"] * bool(rest)
    )


def span(length: float, unit: str) -> str:
    """Such as "1 year" or "7.6 years"."""
    return brief(length, unit + "s" * (brief(length) != "1"))


def nearest(word: str, known: Iterable[str], most: int = 3, *, only_close: bool = False) -> list[str]:
    """The known names that are most like `word`, the likeliest first."""
    return get_close_matches(word, list(known), n=most, cutoff=0.6 if only_close else 0)


def key_suggestion(key: str, known: Iterable[str], otherwise: str = "The choices are") -> str:
    """Offer only a setting that has every word of `key`, give or take a typo: any other is another quantity."""

    def words(name: str) -> list[str]:
        return re.findall(
            "[^_.]+", re.sub(r"_[mgt]?w(h?)(?![a-z])", r"_kw\1", name.lower().replace("-", "_"))
        )

    def is_typo(one: str, other: str) -> bool:
        is_like = sorted(one) == sorted(other) or other.startswith(one) or one.startswith(other)
        is_like |= one[0] == other[0] and bool(get_close_matches(one, [other], cutoff=0.75))
        return is_like and {one, other} != {"kw", "kwh"}

    known = sorted(known)
    alike = [
        name
        for name in known
        if "".join(words(key)) == "".join(words(name))
        or all(any(is_typo(word, other) for other in words(name)) for word in words(key))
    ]
    return f'Did you mean "{nearest(key, alike)[0]}"?' if alike else f"{otherwise} {', '.join(known)}."


def suggestion(word: str, known: Iterable[str], otherwise: str = "The choices are") -> str:
    known = sorted(known)
    if close := nearest(word, known, 1, only_close=True) or [name for name in known if name.startswith(word)]:
        return f'Did you mean "{close[0]}"?'
    return f"{otherwise} {', '.join(known)}." if known else "There is none to choose from."

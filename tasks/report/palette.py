"""The charts' colours. `assets/charts.js` swaps some of them in the dark theme."""

from collections.abc import Collection, Mapping
from itertools import cycle

# Okabe and Ito's palette, then three of Paul Tol's. Colour-blind readers can tell them apart.
BLUE, ORANGE, GREEN, RED, SKY, PINK = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7"
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY, RED, "#332288", "#999933", "#882255")
INK, GREY, PALE_BLUE, PALE_GREY = "#1c2733", "#a3adb8", "#a9c9e2", "#d5dae0"


def colours(names: Collection[str], fixed: Mapping[str, str] | None = None) -> dict[str, str]:
    """A colour for each name. Those in `fixed` keep theirs from chart to chart."""
    fixed = fixed or {}
    free = cycle(colour for colour in PALETTE if colour not in fixed.values())
    return {name: fixed.get(name) or next(free) for name in dict.fromkeys(names)}

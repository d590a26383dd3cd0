"""Refuse a system that would not fit in memory. This needs only the counts, so it comes before anything is built."""

from models.common.errors import SettingsError
from models.common.units import MINUTES_PER_DAY, MINUTES_PER_HOUR

USUAL_MINUTES = (2, 3, 5, 6, 10, 15, 20, 30, 60, 120, 180, 240, 360, 720, 1440)


def refuse_too_many_flows(
    flows: int,
    *,
    hours: float,
    step_minutes: float,
    most: int,
    key: str = "step_minutes",
    longest_minutes: int = MINUTES_PER_DAY,
    otherwise: str = "give fewer years",
) -> None:
    """`flows` are those of one step, and `most` is for all the steps. `key` sets the step, up to `longest_minutes`."""
    steps = hours * MINUTES_PER_HOUR / step_minutes
    if (excess := flows * steps / most) > 1:
        fitting = next(
            (each for each in USUAL_MINUTES if excess * step_minutes <= each <= longest_minutes), None
        )
        remedy = f"set {key} to {fitting} or more, or {otherwise}" if fitting else otherwise
        raise SettingsError(
            f"The study has {flows:,} flows in each of {steps:,.0f} steps, and at most {most:,} in all can be solved. "
            f"{remedy[0].upper()}{remedy[1:]}."
        )

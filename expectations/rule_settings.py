"""An entry of a study's `rules` in the project file."""

from typing import Literal, Self

from pydantic import Field, model_validator

from models.common.settings import Settings

RULE_PREFIX = "rule "
"""Begins the name of each of a rule's expectations."""


class Rule(Settings):
    result: str = Field(min_length=1)
    """A figure of `meta.figures`, such as "npv"; or a column of a result table, such as "tariff_risk.risk"."""
    min: float | None = None
    """The least value allowed, in the result's own unit."""
    max: float | None = None
    """The largest value allowed."""
    max_change: float | None = Field(default=None, ge=0)
    """The largest move, up or down, from the scenario's last published value."""
    max_change_share: float | None = Field(default=None, ge=0)
    """The same as a share of that value: 0.2 allows 20%."""
    severity: Literal["error", "warning"] = "error"
    """An error keeps the scenario from being published. A warning is published with it."""

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if not self.changed("min", "max", "max_change", "max_change_share"):
            raise ValueError("give min, max, max_change or max_change_share")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max: swap them")
        return self


class StudyRules(Settings):
    rules: tuple[Rule, ...] = ()
    """Limits on the study's results, checked for each scenario before it is published."""

"""The `finance` table: tax, incentives and debt."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from models.common.plausible import PRICE_PER_MWH
from models.common.settings import Settings, one_of

MACRS = {
    "macrs-5": (0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576),
    "macrs-7": (0.1429, 0.2449, 0.1749, 0.1249, 0.0893, 0.0892, 0.0893, 0.0446),
}
"""By the half-year convention: IRS Publication 946, table A-1."""
PRODUCTION_CREDIT_YEARS = 10


def _within_the_basis(schedule: Any) -> Any:
    if isinstance(schedule, tuple) and not 0 < math.fsum(schedule) <= 1.001:
        raise ValueError(
            f"the shares add up to {sum(schedule):g}; give fractions of the basis that add up to at most 1"
        )
    return schedule


Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Growth = Annotated[float, Field(ge=-0.5, le=0.5)]
Interest = Annotated[float, Field(gt=-0.5, lt=1)]
Schedule = Annotated[
    Literal["macrs-5", "macrs-7", "straight-line"] | tuple[Share, ...],
    one_of('give "macrs-5", "macrs-7", "straight-line" or a list of yearly shares'),
    AfterValidator(_within_the_basis),
]


class Incentives(Settings):
    """A part's own `finance`. What it leaves out is the study's."""

    depreciation_years: int | None = Field(default=None, ge=1, le=100)
    """The capital is written off in a straight line, with half a year's worth first and last."""
    depreciation: Schedule | None = None
    """A schedule that overrides `depreciation_years`: "macrs-5", "macrs-7" or a list of yearly shares."""
    bonus_share: Share | None = None
    """The share of the basis that is written off in year 1. The rest follows the schedule."""
    tax_credit_share: Share | None = None
    """An investment tax credit on the capital, received in year 1. Half of it comes off the basis."""
    grant_share: Share | None = None
    """An untaxed grant on the capital, received at the start. Credits, depreciation and debt are on the rest."""
    production_credit_per_mwh: Annotated[float | None, PRICE_PER_MWH] = Field(default=None, ge=0)
    """An untaxed credit on output."""
    production_credit_years: int | None = Field(default=None, ge=1, le=100)
    """How long that is paid. By default 10 years."""


class Purchase(Settings):
    """The keys of a part that is bought, and may be bought again."""

    replacement_cost_share: float = Field(default=1, ge=0, le=10)
    """What a replacement costs, as a share of the first purchase."""
    finance: Incentives | None = None
    """Its own credits, grant and depreciation, in place of the study's."""


class Terms(Incentives):
    tax_rate: float = Field(default=0, ge=0, lt=1)
    """The tax on income, less running costs, replacements, interest and depreciation: 0.22 for 22%."""
    tax_losses: Literal["credit", "carried_forward"] = "credit"
    """A loss lowers the tax on the owner's other income at once, or else waits for profit, as tax credits then do."""
    depreciation_years: int = Field(default=20, ge=1, le=100)
    """The capital is written off in a straight line, with half a year's worth first and last."""
    om_growth_rate: Growth = 0
    """The yearly growth of operation and maintenance costs."""
    prices_as_of: Literal["year_1", "year_0"] = "year_1"
    """The year in whose money the prices that grow are given. With "year_0", as in REopt, year 1 has grown once."""
    construction_years: float = Field(default=0, ge=0, le=20)
    """The time over which the capital is spent before year 0. Its interest at `loan_rate` is added to the capital."""
    debt_share: float = Field(default=0, ge=0, lt=1)
    """The share of the capital that is borrowed, and repaid in equal yearly sums over `loan_years`."""
    debt_dscr: float | None = Field(default=None, ge=1, le=100)
    """In place of `debt_share`: each year's debt service is benefit less O&M, over this cover ratio."""
    max_debt_share: float = Field(default=1, gt=0, le=1)
    """With `debt_dscr`: the most that is lent, as a share of the capital."""
    debt_reserve_months: float = Field(default=0, ge=0, le=36)
    """The months of the next year's debt service that the equity keeps in a reserve account, without interest."""

    @property
    def has_debt(self) -> bool:
        return bool(self.debt_share or self.debt_dscr)

    @property
    def is_linear(self) -> bool:
        """Whether each part and each yearly item has a present cost that does not depend on the others."""
        return self.tax_losses == "credit" and not self.debt_dscr

    def growth(self, rate: float, life_years: int) -> list[float]:
        """The factor on a price that grows, in each year from 1."""
        return [(1 + rate) ** (age + (self.prices_as_of == "year_0")) for age in range(life_years)]

    def of_part(self, own: Incentives | None) -> Self:
        """These terms, with a part's own in their place."""
        changes = own.model_dump(exclude_none=True) if own else {}
        if "depreciation_years" in changes:
            changes.setdefault("depreciation", None)
        return self.model_copy(update=changes) if changes else self

    @property
    def depreciation_shares(self) -> list[float]:
        """The share of the basis that is written off in each year from 1."""
        if self.depreciation in (None, "straight-line"):
            years = self.depreciation_years
            schedule = (0.5 / years, *[1 / years] * (years - 1), 0.5 / years)
        else:
            schedule = MACRS[self.depreciation] if isinstance(self.depreciation, str) else self.depreciation
        bonus = self.bonus_share or 0
        first, *later = ((1 - bonus) * share for share in schedule)
        return [bonus + first, *later]

    def warnings(self, life_years: int) -> Iterator[str]:
        """What is set but does less than a reader might think."""
        is_straight = self.depreciation in (None, "straight-line")
        if self.tax_rate and len(self.depreciation_shares) > life_years + is_straight:
            remedy = "Lower finance.depreciation_years" if is_straight else "Shorten finance.depreciation"
            yield f"Depreciation after year {life_years} is lost, since the plant has closed. {remedy}."
        if not is_straight and self.changed("depreciation_years"):
            yield 'finance.depreciation overrides depreciation_years. To use that, set it to "straight-line".'
        if not self.tax_rate and (keys := self.changed("depreciation", "bonus_share", "tax_losses")):
            yield f"finance.{keys[0]} needs finance.tax_rate, which is 0: there is no tax to lower."
        if self.changed("debt_reserve_months") and not self.has_debt:
            yield "finance.debt_reserve_months has no effect without debt_share or debt_dscr."
        if self.changed("max_debt_share") and not self.debt_dscr:
            yield "finance.max_debt_share has no effect without debt_dscr."

    @model_validator(mode="after")
    def _debt_is_sized_once(self) -> Self:
        if self.debt_share and self.debt_dscr:
            raise ValueError(
                "give only one of debt_share and debt_dscr: set debt_share = 0, and cap the debt with max_debt_share"
            )
        return self

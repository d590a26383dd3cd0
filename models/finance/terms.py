"""The settings of tax and debt."""

from pydantic import Field

from models.common.settings import Settings


class Terms(Settings):
    tax_rate: float = Field(default=0, ge=0, lt=1)
    """The tax on income, less upkeep, interest and depreciation: 0.22 for 22%. A tax loss is a credit."""
    depreciation_years: int = Field(default=20, ge=1, le=100)
    """The capital is written off in a straight line, with half a year's worth first and last."""
    debt_share: float = Field(default=0, ge=0, lt=1)
    """The share of the capital that is borrowed, and repaid in equal yearly sums over `loan_years`."""

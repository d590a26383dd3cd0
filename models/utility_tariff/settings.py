"""The settings of a `[tariffs.NAME]` table, and how a study names one."""

from datetime import date
from itertools import pairwise, product
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from models.common.plausible import DEMAND_RATE, PRICE_PER_KWH
from models.common.settings import Settings, project_file
from models.utility_tariff.windows import QUARTERS_A_DAY, WEEKDAYS, Month, WindowSettings, clock_time

ITEMS = ("energy", "demand", "fixed", "export", "credit_carried", "minimum", "tax")
"""The kinds of line on a bill."""
UNITS = ("kWh", "kW", "kVA", "month")
ExportCredit = Literal["none", "net_metering", "net_billing"]
TrueUp = Month | Literal["never"]


class EnergyTierSettings(Settings):
    per_kwh: Annotated[float, PRICE_PER_KWH]
    """The rate from this tier's start to the next one's."""
    above_kwh: float | None = Field(default=None, gt=0)
    """The tier starts at this much energy in a month, counted over all hours."""
    above_kwh_per_kw: float | None = Field(default=None, gt=0)
    """Or it starts at this multiple of the month's peak, or of the billed demand that a ratchet sets."""

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if (self.above_kwh is None) == (self.above_kwh_per_kw is None):
            raise ValueError("give either above_kwh or above_kwh_per_kw")
        return self


class EnergySettings(WindowSettings):
    per_kwh: Annotated[float, PRICE_PER_KWH]
    """The energy rate; with `tiers`, that of the first."""
    tiers: tuple[EnergyTierSettings, ...] = ()
    """Further blocks, lowest first, such as [{ above_kwh = 50000, per_kwh = 0.07 }]."""
    export_per_kwh: Annotated[float, PRICE_PER_KWH] = 0
    """What exports earn in these hours under net billing."""

    @model_validator(mode="after")
    def _tiers_in_order(self) -> Self:
        for key in ("above_kwh", "above_kwh_per_kw"):
            _check_rising(key, [getattr(tier, key) for tier in self.tiers if getattr(tier, key)])
        return self


class DemandTierSettings(Settings):
    above_kw: float = Field(gt=0)
    """The tier starts at this billed demand."""
    per_kw: Annotated[float, DEMAND_RATE] = Field(ge=0)
    """The rate from there to the next tier's start."""


class RatchetSettings(Settings):
    share: float = Field(gt=0, le=1)
    """The peak is billed as at least this share of the highest measured peak of the months before."""
    months: int = Field(ge=1, le=120)
    """How many months to look back."""
    from_months: tuple[Month, ...] | None = Field(default=None, min_length=1)
    """The calendar months whose peaks count, such as [6, 7, 8]. By default those of the charge itself."""


class DemandSettings(WindowSettings):
    per_kw: Annotated[float | None, DEMAND_RATE] = Field(default=None, ge=0)
    """The charge on the month's highest demand in these hours; with `tiers`, that of the first."""
    per_kva: Annotated[float | None, DEMAND_RATE] = Field(default=None, ge=0)
    """The same by kVA, which is kW over the study's power factor."""
    peak_of: Literal["month", "year"] = "month"
    """With "year", the prices are for a year, and are charged on the billing year's highest demand."""
    min_kw: float = Field(default=0, ge=0)
    """Contract demand: the peak is billed as at least this."""
    min_kva: float = Field(default=0, ge=0)
    """The same, for a charge by kVA."""
    ratchet: RatchetSettings | None = None
    """A floor from earlier peaks in the same hours, such as { share = 0.8, months = 11 }."""
    tiers: tuple[DemandTierSettings, ...] = ()
    """Further blocks, lowest first, such as [{ above_kw = 500, per_kw = 9 }]."""

    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        if (self.per_kw is None) == (self.per_kva is None):
            raise ValueError("give either per_kw or per_kva")
        if self.min_kva and (self.per_kva is None or self.min_kw):
            raise ValueError("min_kva goes with per_kva, in place of min_kw")
        if self.tiers and self.per_kw is None:
            raise ValueError("tiers are in kW, so give per_kw in place of per_kva")
        if self.ratchet and self.peak_of == "year":
            raise ValueError("a charge on the year's peak takes no ratchet")
        _check_rising("above_kw", [tier.above_kw for tier in self.tiers])
        return self


class TariffSettings(Settings):
    name: str = "tariff"
    """What messages call it. By default the NAME of its table."""
    file: Annotated[str, project_file()] | None = None
    """A rate from the Utility Rate Database, as JSON. The other keys add to it or override it."""
    energy: tuple[EnergySettings, ...] = ()
    """Energy rates. A later entry overrides an earlier one."""
    demand: tuple[DemandSettings, ...] = ()
    """Demand charges. Each is charged in full on its own monthly peak, and they add up."""
    demand_window_minutes: int | None = Field(default=None, ge=1, le=1440)
    """Peaks are means over such windows, counted from midnight. By default the readings' own length."""
    ratchet_wraps: bool = False
    """Take the months before the record to peak as the same months in it do, as REopt does."""
    fixed_per_month: float | None = Field(default=None, ge=0)
    """The fixed charge."""
    fixed_per_day: float | None = Field(default=None, ge=0)
    """A fixed charge by the day."""
    min_per_month: float | None = Field(default=None, ge=0)
    """The least that a month's bill can be, before tax."""
    tax_share: float = Field(default=0, ge=0, le=1)
    """Tax as a share of the whole bill, such as 0.2."""
    holidays: tuple[date, ...] = ()
    """Dates that are billed as a Sunday."""
    holiday_country: str | None = None
    """Bill the public holidays of this country or region as Sundays too, such as "US" or "DE-BY"."""
    export_credit: ExportCredit | None = None
    """How exports are credited. By default as the file says, or net billing if `export_per_kwh` is given."""
    carry_credit: bool = False
    """What exports earn is not paid out, but carried against energy charges. Net metering always does this."""
    true_up_month: TrueUp | None = None
    """The last month of the billing year, after which unused credit expires. By default the record's twelfth."""
    net_metering_limit_kw: float | None = Field(default=None, gt=0)
    """The most PV and wind that may be net metered. A larger system earns only an export price."""
    market_prices: tuple[Literal["imports", "exports"], ...] = ("imports",)
    """Where the study's market prices, if it has any, are passed through on top of these rates."""

    @field_validator("holiday_country")
    @classmethod
    def _known_country(cls, code: str | None) -> str | None:
        if code is not None:
            public_holidays(code, ())
        return code

    @field_validator("holidays", mode="before")
    @classmethod
    def _no_numbers_as_dates(cls, days: object) -> object:
        if isinstance(days, list | tuple) and not all(isinstance(day, str | date) for day in days):
            raise ValueError("give dates, such as [2025-12-25]")
        return days

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.changed(*(key for key in type(self).model_fields if key != "name")):
            raise ValueError("it has no charges. Give file, or energy and demand")
        if self.demand_window_minutes and 1440 % self.demand_window_minutes:
            raise ValueError("demand_window_minutes must divide a day, such as 15, 30 or 60")
        pays_rates = self.export_credit in (None, "net_billing") or self.net_metering_limit_kw
        if any(entry.export_per_kwh for entry in self.energy) and not pays_rates:
            raise ValueError('export_per_kwh needs export_credit = "net_billing"')
        if self.energy and not self.file:
            _check_covered(self.energy)
        return self


class TariffName(str):
    """A setting's value that names a `[tariffs.NAME]` table. The project loader puts the table in its place."""


TariffReference = Annotated[str, AfterValidator(TariffName)] | TariffSettings


def public_holidays(code: str, years: tuple[int, ...]) -> set[date]:
    import holidays  # Slow to load, and most projects never need it.

    country, _, region = code.upper().partition("-")
    try:
        return set(holidays.country_holidays(country, subdiv=region or None, years=years))
    except NotImplementedError:
        raise ValueError('give an ISO code such as "US" or "DE-BY", or list the dates in holidays') from None


def _check_rising(key: str, starts: list[float]) -> None:
    if any(low >= high for low, high in pairwise(starts)):
        raise ValueError(f"list the tiers in rising order of {key}")


def _check_covered(energy: tuple[EnergySettings, ...]) -> None:
    covered = {slot for entry in energy for slot in entry.slots()}
    for month, weekday, quarter in product(range(1, 13), range(7), range(QUARTERS_A_DAY)):
        if (month, weekday, quarter) not in covered:
            raise ValueError(
                f"no energy rate covers {clock_time(quarter)} on {WEEKDAYS[weekday]} in month {month}. "
                "Start the list with the rate for all other times, such as { per_kwh = 0.08 }"
            )

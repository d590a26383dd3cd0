"""Read a rate from the Utility Rate Database (URDB): JSON of its API, version 7 or 8, or of its bulk download."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from models.common.errors import DataError
from models.common.text import some
from models.utility_tariff.rates import SLOTS_SHAPE, DemandRate, EnergyRate, Ratchet, Slots, Tariff, Threshold
from models.utility_tariff.settings import ExportCredit

KW_PER_HP = 0.7457
NO_LIMIT = 1e30
"""Some rates write an open-ended tier as a huge number."""
EXPORT_RULES: dict[str, ExportCredit] = {
    "net metering": "net_metering",
    "net billing instantaneous": "net_billing",
    "net billing hourly": "net_billing",
}
BULK_NAMES = {
    "energyratestrux": "energyratestructure",
    "energyweekdaysched": "energyweekdayschedule",
    "energyweekendsched": "energyweekendschedule",
    "demandratestrux": "demandratestructure",
    "demandweekdaysched": "demandweekdayschedule",
    "demandweekendsched": "demandweekendschedule",
    "demandrateunits": "demandrateunit",
    "flatdemandstrux": "flatdemandstructure",
    "flatdemandunits": "flatdemandunit",
    "coincidentratestrux": "coincidentratestructure",
    "demandmin": "peakkwcapacitymin",
    "demandmax": "peakkwcapacitymax",
    "ratename": "name",
    "utilityname": "utility",
}
"""The API's name for each field that the bulk download calls otherwise, apart from its camel case."""
CHARGE_WORDS = re.compile("charge|ratchet|look_?back|stru[cx]|adjustment")
REMEDY = "Download the rate again from the Utility Rate Database as JSON, or type it into the project file."

Monthly = Field(min_length=12, max_length=12)
Periods = Annotated[list[Annotated[list[int], Field(min_length=24, max_length=24)]], Monthly]


class _Fields(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, extra="allow")

    @model_validator(mode="before")
    @classmethod
    def _under_the_apis_names(cls, fields: Any) -> Any:
        if not isinstance(fields, dict):
            return fields
        renamed: dict[str, Any] = {}
        for key, value in fields.items():
            name = BULK_NAMES.get(key.lower(), key.lower())
            if renamed.setdefault(name, value) != value:
                raise ValueError(f"{key} and another spelling of {name} disagree")
        return renamed


class _Tier(_Fields):
    rate: float = 0
    adj: float = 0
    sell: float = 0
    max: float = Field(default=math.inf, ge=0)
    unit: str = ""

    @property
    def price(self) -> float:
        return self.rate + self.adj


def _tiers_of(period: Any) -> Any:
    """The bulk download wraps a period's tiers, as in {"energyRateTiers": [...]}."""
    return next(iter(period.values())) if isinstance(period, dict) and len(period) == 1 else period


Structure = list[Annotated[list[_Tier], Field(min_length=1), BeforeValidator(_tiers_of)]]


class _Rate(_Fields):
    """The fields that bear on a bill, under URDB's own names."""

    name: str = ""
    utility: str = ""
    country: str = "USA"
    energyratestructure: Structure = []
    energyweekdayschedule: Periods | None = None
    energyweekendschedule: Periods | None = None
    fueladjustmentsmonthly: Annotated[list[float], Monthly] = [0] * 12
    demandratestructure: Structure = []
    demandweekdayschedule: Periods | None = None
    demandweekendschedule: Periods | None = None
    flatdemandstructure: Structure = []
    flatdemandmonths: Annotated[list[int], Monthly] | None = None
    demandunits: str = "kW"
    demandrateunit: str = ""
    flatdemandunit: str = ""
    demandwindow: int = Field(default=0, ge=0, le=1440)
    lookbackpercent: float = Field(default=0, ge=0, le=1)
    lookbackrange: int = Field(default=0, ge=0)
    lookbackmonths: Annotated[list[bool], Monthly] = [False] * 12
    fixedchargefirstmeter: float | None = None
    fixedchargeunits: str = "$/month"
    fixedmonthlycharge: float = 0
    mincharge: float | None = None
    minchargeunits: str = "$/month"
    minmonthlycharge: float = 0
    annualmincharge: float = 0
    dgrules: str = ""
    usenetmetering: bool = False
    peakkwcapacitymin: float = 0
    peakkwcapacitymax: float = 0


def read_urdb(content: bytes, *, name: str, file: str) -> Tariff:
    try:
        reply = json.loads(content, object_hook=_without_blanks)
        return _tariff(_Rate.model_validate(_only_rate(reply)), name)
    except json.JSONDecodeError as error:
        fault = f"line {error.lineno} is not valid JSON ({error.msg})"
    except (UnicodeDecodeError, RecursionError):
        fault = "this is not JSON text"
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(
            f"[{step}]" if isinstance(step, int) else step and f".{step}" for step in first["loc"]
        )
        message = first["msg"].removeprefix("Value error, ")
        fault = f"{place[1:]}: {message[0].lower()}{message[1:]}" if place else message
    except ValueError as error:
        fault = str(error)
    raise DataError(f"{file}: {fault}. {REMEDY}")


def _only_rate(reply: Any) -> dict[str, Any]:
    rates = reply.get("items", [reply]) if isinstance(reply, dict) else reply
    if not isinstance(rates, list) or not rates or not all(isinstance(rate, dict) for rate in rates):
        raise ValueError("it holds no rate")
    if len(rates) > 1:
        names = some((str(rate.get("name", "unnamed")) for rate in rates), 3)
        raise ValueError(f"it holds {len(rates)} rates ({names}), and a tariff is one. Keep only yours")
    return rates[0]


def _without_blanks(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if key == "items" or value not in (None, "", [])}


def _tariff(rate: _Rate, name: str) -> Tariff:
    if not (rate.energyratestructure or rate.demandratestructure or rate.flatdemandstructure):
        raise ValueError("it has no energyratestructure or demand charges; ask the database for detail=full")
    if rate.demandwindow and 1440 % rate.demandwindow:
        raise ValueError(f"demandwindow: {rate.demandwindow} minutes do not divide a day")
    fixed = _by_span(rate.fixedchargefirstmeter, rate.fixedchargeunits) or {"month": rate.fixedmonthlycharge}
    least = {"month": rate.minmonthlycharge, "year": rate.annualmincharge}
    least |= _by_span(rate.mincharge, rate.minchargeunits)
    energy = tuple(_energy_rates(rate))
    credit: ExportCredit = "net_billing" if any(each.export_per_kwh for each in energy) else "none"
    return Tariff(
        name=name,
        title=", ".join(filter(None, (rate.utility, rate.name))) or "unnamed",
        currency="USD" if rate.country == "USA" else None,
        energy=energy,
        demand=tuple(_demand_rates(rate)),
        demand_window_minutes=rate.demandwindow or None,
        fuel_per_kwh=tuple(rate.fueladjustmentsmonthly),
        fixed_per_month=fixed.get("month", 0) + fixed.get("year", 0) / 12,
        fixed_per_day=fixed.get("day", 0),
        min_per_month=least["month"],
        min_per_day=least.get("day", 0),
        min_per_year=least["year"],
        export_credit=EXPORT_RULES.get(
            rate.dgrules.lower(), "net_metering" if rate.usenetmetering else credit
        ),
        has_export_rule=bool(rate.dgrules or rate.usenetmetering),
        peak_range_kw=(rate.peakkwcapacitymin, rate.peakkwcapacitymax or math.inf),
        unbilled=tuple(_unbilled(rate)),
        remarks=tuple(_remarks(rate, name)),
    )


def _by_span(amount: float | None, unit: str) -> dict[str, float]:
    if amount is None:
        return {}
    if unit not in ("$/day", "$/month", "$/year"):
        raise ValueError(f'a fixed or minimum charge is in "{unit}", not $/day, $/month or $/year')
    return {unit.removeprefix("$/"): amount}


def _scheduled(rate: _Rate, kind: str) -> Iterator[tuple[int, list[_Tier], Slots]]:
    """Each period of the `energy`, `demand` or `flatdemand` structure that is used, with its tiers and slots."""
    is_flat = kind == "flatdemand"
    structure = rate.flatdemandstructure if is_flat else getattr(rate, f"{kind}ratestructure")
    keys = ["flatdemandmonths"] if is_flat else [f"{kind}weekdayschedule", f"{kind}weekendschedule"]
    periods = np.zeros(SLOTS_SHAPE, int)
    for key, first_day in zip(keys, (0, 5), strict=False):
        schedule = getattr(rate, key)
        if schedule is None and len(structure) > 1:
            raise ValueError(f"{key} is missing, so its {len(structure)} periods have no times")
        by_hour = np.broadcast_to(np.reshape(schedule or [0] * 12, (12, 1, -1)), (12, 1, 24))
        if by_hour.min() < 0 or by_hour.max() >= max(len(structure), 1):
            raise ValueError(f"{key} names a period that has no rate")
        periods[:, first_day:] = by_hour.repeat(4, axis=2)
    for period in np.unique(periods).tolist() if structure else ():
        yield period + 1, structure[period], periods == period


def _energy_rates(rate: _Rate) -> Iterator[EnergyRate]:
    for number, tiers, when in _scheduled(rate, "energy"):
        blocks, ends = zip(*_energy_blocks(tiers), strict=True)
        yield EnergyRate(
            name=f"period {number}",
            when=when,
            prices=tuple(block.price for block in blocks),
            thresholds=_checked(ends[:-1], f"energy period {number}"),
            export_per_kwh=tiers[0].sell,
            lacks_price=any(not block.model_fields_set & {"rate", "adj"} for block in blocks),
        )


def _energy_blocks(tiers: list[_Tier]) -> Iterator[tuple[_Tier, Threshold]]:
    """Each tier that is billed, and where it ends."""
    outer_per_kw = math.inf
    for number, tier in enumerate(tiers):
        end = _energy_end(tier)
        if _is_divided(tiers[number:]):
            outer_per_kw = end.per_kw
            continue
        if _is_per_kw(tier) or tier is tiers[-1]:
            outer_per_kw = math.inf
        end = replace(end, per_kw=min(end.per_kw, outer_per_kw))
        yield tier, end
        if math.isinf(min(end.amount, end.per_kw)):
            return


def _is_per_kw(tier: _Tier) -> bool:
    return "/" in tier.unit


def _is_divided(tiers: list[_Tier]) -> bool:
    """Whether the first of these is a tier in kWh/kW that only heads the tiers in kWh that follow it.

    If it has a price of its own, and no later tier in kWh/kW takes over, it is an ordinary block.
    """
    first, *later = tiers
    if not later or not _is_per_kw(first) or _is_per_kw(later[0]):
        return False
    return any(map(_is_per_kw, later)) or (len(later) > 1 and first.price in (0, later[0].price))


def _energy_end(tier: _Tier) -> Threshold:
    unit, limit = tier.unit.lower() or "kwh", tier.max if tier.max < NO_LIMIT else math.inf
    is_daily, unit = unit.endswith(" daily"), unit.removesuffix(" daily")
    if unit == "kwh":
        return Threshold(amount=limit, is_daily=is_daily)
    if unit not in ("kwh/kw", "kwh/kva", "kwh/hp"):
        raise ValueError(f'energyratestructure has a tier in "{tier.unit}", which is not a known unit')
    return Threshold(per_kw=limit / (KW_PER_HP if unit == "kwh/hp" else 1), is_daily=is_daily)


def _checked(ends: tuple[Threshold, ...], place: str) -> tuple[Threshold, ...]:
    alike = [(a, b) for a, b in pairwise(ends) if math.isinf(a.per_kw) == math.isinf(b.per_kw)]
    if any((b.per_kw, b.amount) < (a.per_kw, a.amount) for a, b in alike):
        raise ValueError(f"the tiers of {place} are not in rising order")
    return ends


def _demand_rates(rate: _Rate) -> Iterator[DemandRate]:
    """The look-back applies to tiers in kWh/kW, and to the facility charge or else each time-of-use charge."""
    has_facility = any(tier.price for tiers in rate.flatdemandstructure for tier in tiers)
    for kind, label, unit in (
        ("flatdemand", "facility", rate.flatdemandunit or rate.demandunits),
        ("demand", "period", rate.demandrateunit or rate.demandunits),
    ):
        for number, tiers, when in _scheduled(rate, kind):
            charge = _demand_rate(f"{label} {number}", tiers, when, tiers[0].unit or unit)
            if kind == "flatdemand" or not has_facility:
                charge = replace(charge, ratchet=_ratchet(rate, when))
            if any(charge.prices):
                yield charge
    if rate.lookbackpercent and any(_is_per_kw(tier) for tiers in rate.energyratestructure for tier in tiers):
        always = np.ones(SLOTS_SHAPE, bool)
        yield DemandRate(name="for tiers in kWh/kW", when=always, prices=(0,), ratchet=_ratchet(rate, always))


def _ratchet(rate: _Rate, when: Slots) -> Ratchet | None:
    if not rate.lookbackpercent:
        return None
    counted = np.reshape(rate.lookbackmonths if any(rate.lookbackmonths) else [True] * 12, (12, 1, 1))
    months = rate.lookbackrange or 11
    return Ratchet(share=rate.lookbackpercent, months=months, when=when.any(axis=0) & counted)


def _demand_rate(name: str, tiers: list[_Tier], when: Slots, unit: str) -> DemandRate:
    base = unit.lower().removesuffix(" daily")
    if base not in ("kw", "kva", "hp"):
        raise ValueError(f'a demand charge is in "{unit}", which is not a known unit')
    size = KW_PER_HP if base == "hp" else 1
    last = next((i for i, tier in enumerate(tiers) if tier.max >= NO_LIMIT), len(tiers) - 1)
    return DemandRate(
        name=name,
        when=when,
        prices=tuple(tier.price / size for tier in tiers[: last + 1]),
        thresholds=_checked(tuple(Threshold(tier.max * size) for tier in tiers[:last]), f"demand {name}"),
        unit="kVA" if base == "kva" else "kW",
        is_daily=unit.lower().endswith(" daily"),
    )


def _unbilled(rate: _Rate) -> Iterator[str]:
    extra = dict(rate.model_extra or {})
    if reactive := extra.pop("demandreactivepowercharge", None):
        yield f"the reactive power charge of {reactive} a kVAR, which needs kVAR readings"
    if _holds_amount(extra.pop("coincidentratestructure", None)):
        yield "the coincident demand charge, which needs the times of the utility's own peaks"
    if _holds_amount(extra.pop("demandratchetpercentage", None)):
        yield "the demand ratchet (demandratchetpercentage), for which the file gives no look-back period"
    if rate.lookbackpercent and not any(charge.ratchet for charge in _demand_rates(rate)):
        yield "the ratchet (lookbackpercent), since no charge in the file depends on demand"
    if rate.dgrules and rate.dgrules.lower() not in EXPORT_RULES:
        yield f'the export rule "{rate.dgrules}"; only what leaves the meter can earn a credit'
    if any("kva" in tier.unit.lower() for tiers in rate.energyratestructure for tier in tiers):
        yield "the power factor in the tiers in kWh/kVA, which are taken as kWh/kW"
    if any(len({tier.sell for tier in period}) > 1 for period in rate.energyratestructure):
        yield "the export rates of tiers after the first"
    for key, value in extra.items():
        if key.endswith(("attrs", "keyvals")):
            entries = value if isinstance(value, list) else [value]
            names = (", ".join(each) if isinstance(each, dict) else str(each) for each in entries)
            yield f"what {key} gives only as text ({some(names, 3)})"
        elif CHARGE_WORDS.search(key) and key != "fixedchargeeaaddl" and _holds_amount(value):
            yield f"{key}, which is not a known field"


def _remarks(rate: _Rate, name: str) -> Iterator[str]:
    for tiers in rate.energyratestructure:
        for number, (tier, after) in enumerate(pairwise(tiers)):
            is_divided = _is_divided(tiers[number:])
            is_plain = tier.price == after.price or (is_divided and not tier.price)
            if _is_per_kw(tier) and not _is_per_kw(after) and not is_plain:
                reading = (
                    "as divided into them, as SAM does, so its own price is not used"
                    if is_divided
                    else "as a block before them, though SAM would divide it into them and drop its price"
                )
                yield (
                    f"Tariff {name} has a tier in {tier.unit} at {tier.price:g}, and then tiers in kWh. It is read "
                    f"{reading}. Check this against the rate sheet."
                )
                return


def _holds_amount(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_holds_amount, value.values() if isinstance(value, dict) else value))
    return isinstance(value, int | float) and value != 0

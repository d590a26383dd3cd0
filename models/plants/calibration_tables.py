"""The tables that a calibrated dataset publishes. The catalogue adds the `dataset` column."""

from models.common.tables import Column, Table, amount, number

METER = Column("meter", "VARCHAR", "The meter's dataset.")
METER_SITE = Column("meter_site", "VARCHAR", "The meter's site.")
CURVES = Table.of(
    "meta.calibration_curves",
    "The power curve fitted to each meter of a calibrated dataset.",
    METER,
    METER_SITE,
    amount("speed_ms", "The weather data's speed at the hub, in standard air."),
    number("capacity_factor", "The output that the fit gives at that speed."),
    key=("meter", "meter_site", "speed_ms"),
)
ERRORS = Table.of(
    "meta.calibration_errors",
    "Each year of each meter, against a fit that did not see that year. Null if no other year is fitted.",
    METER,
    METER_SITE,
    Column("year", "INTEGER", "The calendar year, in the meter's time zone."),
    Column("site", "VARCHAR", "The site of the wind that was paired with the meter."),
    Column("fitted", "BOOLEAN", "True if the year is among those of the published curve."),
    amount("hours", "The time that both the wind and the meter cover."),
    number("metered_capacity_factor", "The meter's mean."),
    number("energy_error", "Calibrated energy over metered energy, less 1.", nullable=True),
    amount("rms_error", "The root mean square error of the capacity factor.", nullable=True),
    number("uncalibrated_energy_error", "As energy_error, for the turbine's own curve.", nullable=True),
    key=("meter", "meter_site", "year"),
)
CALIBRATION_TABLES = (CURVES, ERRORS)

"""Conversion factors, named as the ratio that they are."""

W_PER_KW = 1000
KW_PER_MW = 1000
KWH_PER_MWH = 1000
MWH_PER_TWH = 1_000_000
MINUTES_PER_HOUR = 60
HOURS_PER_DAY = 24
DAYS_PER_YEAR = 365
HOURS_PER_YEAR = 8760

# The lake counts time in microseconds since 1970.
US_PER_SECOND = 1_000_000
US_PER_MINUTE = 60 * US_PER_SECOND
US_PER_HOUR = 60 * US_PER_MINUTE
US_PER_DAY = 24 * US_PER_HOUR

"""The tables of the `clean` schema. The lake adds the `dataset` column itself."""

from models.common.tables import Column, Table

SITE = Column("site", "VARCHAR", "The site, grid cell, meter or market region.")
TIME = Column("time", "TIMESTAMPTZ", "The start of the interval; an instantaneous reading keeps its stamp.")
MINUTES = Column("minutes", "INTEGER", "The length of the interval. Weight averages by it.", minimum=1)
FILLED = Column("filled", "BOOLEAN", "True where the value was interpolated across a gap.")
PRELIMINARY = Column("preliminary", "BOOLEAN", "True where the provider has yet to make the value final.")
HEIGHT = Column("height_m", "DOUBLE", "Height above ground.", minimum=0)
CURRENCY = Column("currency", "VARCHAR", "The currency's label, if known.", nullable=True)

# The ranges are what is physically possible, not what is usual: unusual values are data.
VALUE_COLUMNS = {
    "wind": Column("speed_ms", "DOUBLE", "Wind speed.", minimum=0, maximum=75),
    "generation": Column(
        "capacity_factor",
        "DOUBLE",
        "Output over nameplate. Idle plants draw a little, and some exceed their nameplate; both are kept.",
        minimum=-0.1,
        maximum=1.1,
    ),
    "irradiance": Column("ghi_wm2", "DOUBLE", "Global horizontal irradiance.", minimum=-20, maximum=2000),
    "price": Column("price_per_mwh", "DOUBLE", "Price. Negative prices and spikes are valid."),
    "load": Column("load_kw", "DOUBLE", "Mean power drawn. A negative value is an export."),
    "flow": Column("flow_m3s", "DOUBLE", "River flow.", minimum=0, maximum=400_000),
    "temperature": Column("temperature_c", "DOUBLE", "Air temperature.", minimum=-95, maximum=65),
    "voltage": Column("voltage_pu", "DOUBLE", "Voltage over its nominal value.", minimum=0, maximum=2),
    "carbon": Column("emissions_kg_per_kwh", "DOUBLE", "The grid's CO₂ intensity.", minimum=0, maximum=3),
}


def _series_table(kind: str) -> Table:
    extra = {"wind": (HEIGHT,), "price": (CURRENCY,)}.get(kind, ())
    return Table(
        f"clean.{kind}",
        f"Validated {kind} readings, at their own resolution.",
        (SITE, TIME, MINUTES, VALUE_COLUMNS[kind], *extra, FILLED, PRELIMINARY),
        key=("site", "time", "height_m") if kind == "wind" else ("site", "time"),
    )


HISTORY = Table(
    "clean.history",
    "Validated yearly figures: capacity and cost by technology, or another series such as GDP.",
    (
        Column("technology", "VARCHAR", "The technology, or the name of another yearly series."),
        Column("year", "INTEGER", "The calendar year.", minimum=1800, maximum=2200),
        Column("installed_mw", "DOUBLE", "Cumulative capacity at the year's end.", nullable=True, minimum=0),
        Column("cost_per_kw", "DOUBLE", "The cost of building in that year.", nullable=True, minimum=0),
        Column("value", "DOUBLE", "Any other figure, such as GDP or a price index.", nullable=True),
    ),
    key=("technology", "year"),
)

SITES = Table(
    "clean.sites",
    "The sites of each dataset, and where they are.",
    (
        SITE,
        Column("lat", "DOUBLE", "Degrees north.", nullable=True, minimum=-90, maximum=90),
        Column("lon", "DOUBLE", "Degrees east.", nullable=True, minimum=-180, maximum=180),
        Column("altitude_m", "DOUBLE", "Ground height above sea level.", nullable=True),
        Column("region", "VARCHAR", "The region that holds the site.", nullable=True),
        Column("attributes", "VARCHAR", "The site table's other columns, as a JSON object.", nullable=True),
    ),
    key=("site",),
    may_be_empty=True,
)

CLEAN_TABLES = {table.name: table for table in (*map(_series_table, VALUE_COLUMNS), HISTORY, SITES)}

"""ENTSO-E's areas: the code in XML, the name in CSV files, and the local time zone."""

from datetime import datetime
from typing import NamedTuple

QUARTER_HOUR_MARKET = datetime(2025, 9, 30, 22)
"""When, in UTC, the coupled day-ahead auction went from hours to quarter hours."""


class Area(NamedTuple):
    name: str
    code: str
    timezone: str


AREAS = tuple(
    Area(name, code, f"Europe/{city}")
    for name, code, city in map(
        str.split,
        """\
AL 10YAL-KESH-----5 Tirane
AT 10YAT-APG------L Vienna
BA 10YBA-JPCC-----D Sarajevo
BE 10YBE----------2 Brussels
BG 10YCA-BULGARIA-R Sofia
CH 10YCH-SWISSGRIDZ Zurich
CZ 10YCZ-CEPS-----N Prague
DE 10Y1001A1001A83F Berlin
DE-AT-LU 10Y1001A1001A63L Berlin
DE-LU 10Y1001A1001A82H Berlin
DK 10Y1001A1001A65H Copenhagen
DK1 10YDK-1--------W Copenhagen
DK2 10YDK-2--------M Copenhagen
EE 10Y1001A1001A39I Tallinn
ES 10YES-REE------0 Madrid
FI 10YFI-1--------U Helsinki
FR 10YFR-RTE------C Paris
GB 10YGB----------A London
GR 10YGR-HTSO-----Y Athens
HR 10YHR-HEP------M Zagreb
HU 10YHU-MAVIR----U Budapest
IE 10YIE-1001A00010 Dublin
IE(SEM) 10Y1001A1001A59C Dublin
IT 10YIT-GRTN-----B Rome
IT-Calabria 10Y1001C--00096J Rome
IT-Centre-North 10Y1001A1001A70O Rome
IT-Centre-South 10Y1001A1001A71M Rome
IT-North 10Y1001A1001A73I Rome
IT-Sardinia 10Y1001A1001A74G Rome
IT-Sicily 10Y1001A1001A75E Rome
IT-South 10Y1001A1001A788 Rome
LT 10YLT-1001A0008Q Vilnius
LU 10YLU-CEGEDEL-NQ Luxembourg
LV 10YLV-1001A00074 Riga
ME 10YCS-CG-TSO---S Podgorica
MK 10YMK-MEPSO----8 Skopje
NL 10YNL----------L Amsterdam
NO 10YNO-0--------C Oslo
NO1 10YNO-1--------2 Oslo
NO2 10YNO-2--------T Oslo
NO3 10YNO-3--------J Oslo
NO4 10YNO-4--------9 Oslo
NO5 10Y1001A1001A48H Oslo
PL 10YPL-AREA-----S Warsaw
PT 10YPT-REN------W Lisbon
RO 10YRO-TEL------P Bucharest
RS 10YCS-SERBIATSOV Belgrade
SE 10YSE-1--------K Stockholm
SE1 10Y1001A1001A44P Stockholm
SE2 10Y1001A1001A45N Stockholm
SE3 10Y1001A1001A46L Stockholm
SE4 10Y1001A1001A47J Stockholm
SI 10YSI-ELES-----O Ljubljana
SK 10YSK-SEPS-----K Bratislava""".splitlines(),
    )
)

_KNOWN = {label.upper(): area for area in AREAS for label in (area.name, area.code)}


def find_area(label: str) -> Area | None:
    """By its name or its code."""
    return _KNOWN.get(label.upper())

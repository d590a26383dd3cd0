"""Small files in each provider's layout. All figures are synthetic."""

import io
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

AEMO = """\
REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE
SA1,2021/09/30 23:30:00,1300.25,40.5,TRADE
SA1,2021/10/01 00:00:00,1290.5,-12.25,TRADE
SA1,2021/10/01 00:05:00,1280,15100,TRADE
"""

MMS = """\
C,NEMP.WORLD,DISPATCHIS,AEMO,PUBLIC,2019/03/14,10:00:11,1,DISPATCHIS,2
I,DISPATCH,CASE_SOLUTION,2,SETTLEMENTDATE,RUNNO
D,DISPATCH,CASE_SOLUTION,2,"2019/03/14 10:05:00",1
I,DISPATCH,PRICE,5,SETTLEMENTDATE,RUNNO,REGIONID,INTERVENTION,RRP,PRICE_STATUS
D,DISPATCH,PRICE,5,"2019/03/14 10:05:00",1,NSW1,0,80.5,FIRM
D,DISPATCH,PRICE,5,"2019/03/14 10:05:00",1,NSW1,1,55.5,FIRM
D,DISPATCH,PRICE,5,"2019/03/14 10:05:00",1,TAS1,0,91.25,NOT FIRM
I,DISPATCH,REGIONSUM,9,SETTLEMENTDATE,RUNNO,REGIONID,INTERVENTION,TOTALDEMAND
D,DISPATCH,REGIONSUM,9,"2019/03/14 10:05:00",1,NSW1,0,8000.5
C,"END OF REPORT",10
"""

ENTSOE_OLD = """\
"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|FR"
"30.10.2022 01:00 - 30.10.2022 02:00","10.5","EUR"
"30.10.2022 02:00 - 30.10.2022 03:00","20.5","EUR"
"30.10.2022 02:00 - 30.10.2022 03:00","-30.25","EUR"
"30.10.2022 03:00 - 30.10.2022 04:00","1040.5","EUR"
"30.10.2022 04:00 - 30.10.2022 05:00","-",""
"""

ENTSOE_NEW = """\
MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period (CET/CEST),Intraday Price (EUR/MWh)
03/02/2025 00:00:00 - 03/02/2025 01:00:00,BZN|DE-LU,Sequence 1,101.5,,
03/02/2025 00:00:00 - 03/02/2025 00:15:00,BZN|DE-LU,Sequence 2,150.5,,
03/02/2025 01:00:00 - 03/02/2025 02:00:00,BZN|DE-LU,Sequence 1,99.25,,
"""

ENTSOE_LOAD = """\
"Time (EET/EEST)","Day-ahead Total Load Forecast [MW] - BZN|FI","Actual Total Load [MW] - BZN|FI"
"28.03.2021 02:00 - 28.03.2021 03:00","9000","9100"
"28.03.2021 03:00 - 28.03.2021 04:00","",""
"28.03.2021 04:00 - 28.03.2021 05:00","9200","9300"
"""

ENTSOE_GENERATION = """\
"Area","MTU","Solar  - Actual Aggregated [MW]","Wind Onshore  - Actual Aggregated [MW]"
"BZN|PT","15.07.2021 12:00 - 15.07.2021 13:00 (WET/WEST)","800","1000"
"BZN|PT","15.07.2021 13:00 - 15.07.2021 14:00 (WET/WEST)","n/e","2500"
"""

SMARD = """\
Datum von;Datum bis;Netzlast [MWh] Originalauflösungen;Residuallast [MWh] Originalauflösungen
02.01.2024 00:00;02.01.2024 00:15;10.000,25;1.242,75
02.01.2024 00:15;02.01.2024 00:30;9.500,50;-
"""

SMARD_ENGLISH = """\
Start date;End date;grid load [MWh] Original resolutions;Residual load [MWh] Original resolutions
Jan 2, 2024 12:00 AM;Jan 2, 2024 12:15 AM;10,000.25;1,242.75
Jan 2, 2024 12:15 AM;Jan 2, 2024 12:30 AM;9,500.50;-
"""

SMARD_OLD = """\
Datum;Uhrzeit;Gesamt (Netzlast)[MWh];Residuallast[MWh]
02.01.2020;00:00;10.148;1.242
02.01.2020;00:15;9.500;900
"""

OPEN_METEO = """\
latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation
52.5,13.5,38.0,7200,Europe/Berlin,CEST

time,temperature_2m (°F),wind_speed_10m (km/h),wind_speed_100m (km/h),shortwave_radiation (W/m²)
2023-01-15T12:00,32.0,18.0,36.0,100.5
2023-01-15T13:00,50.0,9.0,54.0,200.5
"""

NASA_POWER = """\
-BEGIN HEADER-
NASA/POWER Source Native Resolution Hourly Data
Dates (month/day/year): 03/01/2022 through 03/01/2022 in LST
Location: Latitude  -33.5   Longitude 151.25
Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 120.5 meters
The value for missing source data that cannot be computed or is outside of the sources availability range: -999
Parameter(s):
ALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Surface Shortwave Downward Irradiance (Wh/m^2)
WS50M                 MERRA-2 Wind Speed at 50 Meters (m/s)
-END HEADER-
YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,WS50M
2022,3,1,11,700.5,6.25
2022,3,1,12,720.25,-999.0
"""

NINJA = """\
# Renewables.ninja Wind power (Point API) - 56.000, -3.500 - Version: 1.1
# Units: time in UTC, local_time in Europe/London, electricity in kW, wind_speed in m/s
# {"units": {"time": "UTC"}, "params": {"lat": "56.0", "lon": "-3.5", "capacity": "2000", "height": "80"}}
time,local_time,electricity,wind_speed
2019-07-20 00:00,2019-07-20 01:00,500.5,6.5
2019-07-20 01:00,2019-07-20 02:00,1500,10.25
"""

NINJA_COUNTRY = """\
"# Renewables.ninja Wind (hourly data, 1980-2019) - ninja_wind_country_DK_current-merra-2_corrected",,
"# Units: time in UTC, other columns are bias-corrected capacity factors [0-1]",,
time,offshore,onshore
1980-01-20 00:00:00,0.5125,0.2525
1980-01-20 01:00:00,0.7525,0.1125
"""

WIND_TOOLKIT = """\
SiteID,1,Site Timezone,-6,Data Timezone,-6,Longitude,-101.5,Latitude,35.25
Year,Month,Day,Hour,Minute,wind speed at 80m (m/s),wind speed at 100m (m/s),air temperature at 100m (C),\
air temperature at 2m (C)
2012,1,2,0,30,7.5,8.5,3.5,5.5
2012,1,2,1,30,9.5,10.5,2.5,4.5
"""

NSRDB = """\
Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,GHI Units,Temperature Units
NSRDB,1,-,28.5,77.25,5.5,210,5.5,w/m2,c
Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,Temperature,Wind Speed
2014,6,1,11,30,950,900,40.5,2.5
2014,6,1,12,30,980,850,41.5,3.5
"""

PVGIS_TMY = """\
Latitude (decimal degrees): 45.500
Longitude (decimal degrees): 8.000
Elevation (m): 250.0
Irradiance Time Offset (h): 0.1761
month,year
1,2018
2,2008
time(UTC),T2m,G(h),Gb(n),WS10m
20180131:2300,2.5,0.0,-0.0,0.75
20080201:0000,1.5,0.0,-0.0,1.25
20080229:1200,9.5,400.5,700.0,2.25

T2m: 2-m air temperature (degree Celsius)
PVGIS (c) European Union, 2001-2025
"""

PVGIS_HOURLY = """\
Latitude (decimal degrees):\t45.500
Longitude (decimal degrees):\t8.000
Elevation (m):\t250
Radiation database:\tPVGIS-SARAH2


Slope: 0 deg.
Azimuth: 0 deg.
Nominal power of the PV system (c-Si) (kWp):\t4.0
System losses (%):\t14.0
time,P,Gb(i),Gd(i),Gr(i),H_sun,T2m,WS10m,Int
20160601:1010,2000.0,500.5,100.0,0.0,60.1,22.5,1.5,0.0
20160601:1110,3000.0,700.5,150.0,0.0,66.2,23.5,1.5,0.0

P: PV system power (W)
"""

TMY3 = """\
700000,"SOME FIELD, NORTH",NC,-5.0,36.500,-79.250,273
Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2),GHI source,Dry-bulb (C),Wspd (m/s)
01/31/1988,23:00,0,0,1,1.5,3.5
01/31/1988,24:00,0,0,1,2.5,-9900
02/01/1996,01:00,0,0,1,3.5,5.5
"""

EPW = """\
LOCATION,Town,-,AUS,TMYx,947000,-34.5,138.5,9.5,48.0
DESIGN CONDITIONS,0
TYPICAL/EXTREME PERIODS,0
GROUND TEMPERATURES,0
HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0
COMMENTS 1,Synthetic
COMMENTS 2
DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31
2005,1,20,13,60,?9?9,30.5,10,40,100000,1300,1400,400,1000,900,100,0,0,0,0,180,4.5,0,0
2005,1,20,14,60,?9?9,99.9,10,40,100000,1300,1400,400,9999,900,100,0,0,0,0,180,5.5,0,0
2005,1,20,24,60,?9?9,20.5,10,40,100000,0,0,400,0,0,0,0,0,0,0,180,999,0,0
"""

ERA5_CSV = """\
valid_time,u100,v100,ssrd,latitude,longitude
2020-06-20 11:00:00,3.0,-4.0,1800000.0,55.75,7.75
2020-06-20 12:00:00,-6.0,8.0,1440000.0,55.75,7.75
"""

ELECTRICITY_MAPS = """\
Datetime (UTC),Country,Zone name,Zone id,Carbon intensity gCO₂eq/kWh (direct),\
Carbon intensity gCO₂eq/kWh (Life cycle),Renewable energy percentage (RE%),Data estimated
2023-07-14 00:00:00,Germany,Germany,DE,250.5,310.5,60.5,false
2023-07-14 01:00:00,Germany,Germany,DE,240.25,300.25,61.5,false
2023-07-14 02:00:00,Germany,Germany,DE,230,290,62.5,false
"""

NESO = """\
Datetime (UTC),Actual Carbon Intensity (gCO2/kWh),Forecast Carbon Intensity (gCO2/kWh),Index
2023-07-14T00:00Z,120,125,moderate
2023-07-14T00:30Z,110,105,low
"""

NESO_MIX = """\
DATETIME,GAS,WIND,GENERATION,CARBON_INTENSITY,LOW_CARBON,GAS_perc
2023-07-14T00:00:00,9000,8000,21000,181,12000,42.9
2023-07-14T00:30:00,8800,8100,20900,178,12100,42.1
"""

EIA_MONITOR = """\
BA,UTC time,Local date,Hour,Local time,Time zone,Demand,CO2 Emissions Intensity for Generated Electricity,\
CO2 Emissions Intensity for Consumed Electricity
ERCO,2023-07-14 06:00:00,2023-07-14,1,2023-07-14 01:00:00,Central,50000,0.8,0.75
ERCO,2023-07-14 07:00:00,2023-07-14,2,2023-07-14 02:00:00,Central,49000,0.79,0.74
ERCO,2023-07-14 08:00:00,2023-07-14,3,2023-07-14 03:00:00,Central,48000,0.78,0.73
"""

TABLES = {
    "aemo": (AEMO, "price"),
    "mms": (MMS, "price"),
    "entsoe_old": (ENTSOE_OLD, "price"),
    "entsoe_new": (ENTSOE_NEW, "price"),
    "entsoe_load": (ENTSOE_LOAD, "load"),
    "smard": (SMARD, "load"),
    "smard_english": (SMARD_ENGLISH, "load"),
    "open_meteo": (OPEN_METEO, "wind"),
    "nasa_power": (NASA_POWER, "irradiance"),
    "ninja": (NINJA, "generation"),
    "ninja_country": (NINJA_COUNTRY, "generation"),
    "wind_toolkit": (WIND_TOOLKIT, "wind"),
    "nsrdb": (NSRDB, "irradiance"),
    "pvgis_tmy": (PVGIS_TMY, "temperature"),
    "pvgis_hourly": (PVGIS_HOURLY, "generation"),
    "tmy3": (TMY3, "temperature"),
    "epw": (EPW, "wind"),
    "era5_csv": (ERA5_CSV, "wind"),
    "neso": (NESO, "carbon"),
    "neso_mix": (NESO_MIX, "carbon"),
    "eia_monitor": (EIA_MONITOR, "carbon"),
}


def entsoe_series(
    start, end, minutes, points, *, curve="A01", extra="", area="10YES-REE------0", currency="EUR"
):
    rows = "".join(
        f"<Point><position>{n}</position><price.amount>{v}</price.amount></Point>" for n, v in points
    )
    return (
        f"<TimeSeries><in_Domain.mRID>{area}</in_Domain.mRID>{extra}<curveType>{curve}</curveType>"
        f"<currency_Unit.name>{currency}</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
        f"<Period><timeInterval><start>{start}Z</start><end>{end}Z</end></timeInterval>"
        f"<resolution>PT{minutes}M</resolution>{rows}</Period></TimeSeries>"
    )


def entsoe_prices(*series):
    return (
        '<?xml version="1.0"?><Publication_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-3">'
        f"<type>A44</type>{''.join(series)}</Publication_MarketDocument>"
    )


def grid(
    variables, *, lat=(51.0, 50.75), lon=(0.0, 0.25, 0.5), times=None, names=("time", "latitude", "longitude")
):
    """Each variable is a unit and values that broadcast to time × latitude × longitude."""
    times = pd.date_range("2020-01-01", periods=3, freq="h") if times is None else times
    shape = (len(times), len(lat), len(lon))
    return xr.Dataset(
        {
            name: (names, np.broadcast_to(np.asarray(values, "f4"), shape).copy(), {"units": unit})
            for name, (unit, values) in variables.items()
        },
        dict(zip(names, (times, list(lat), list(lon)), strict=True)),
    )


def era5(u=3.0, v=4.0, **layout):
    return grid({"u100": ("m s**-1", u), "v100": ("m s**-1", v)}, **layout)


def netcdf(dataset, **options):
    with tempfile.TemporaryDirectory() as folder:
        dataset.to_netcdf(path := Path(folder, "grid.nc"), engine="netcdf4", **options)
        return path.read_bytes()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()

"""Cut the starter example's data from two wheels and IRENA's workbook. Its README says what each file is.

pip download --no-deps -d sources hydesign==1.7.0 simbench==1.6.3
python scripts/cut_example_data.py sources irena.xlsx
"""

import argparse
import gzip
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd

DATA = Path(__file__).parents[1] / "wattlake/examples/starter/data"
HYDESIGN_WHEEL = "hydesign-1.7.0-py3-none-any.whl"
SIMBENCH_WHEEL = "simbench-1.6.3-py3-none-any.whl"
HOURS = 8760

# HKN covers another year, and Vordingborg's file is a copy of Stavanger's.
LEFT_OUT = ["HKN", "Vordingborg"]
COUNTRY_OF_MARKET = {
    "BE": "Belgium",
    "DE": "Germany",
    "DK": "Denmark",
    "EE": "Estonia",
    "FI": "Finland",
    "FR": "France",
    "LT": "Lithuania",
    "LV": "Latvia",
    "NL": "Netherlands",
    "NO": "Norway",
    "PL": "Poland",
    "SE": "Sweden",
    "UK": "United Kingdom",
}
VILLAGE_PEAK_KW = 500
FACTORY_PEAKS_KW = {"works": ("G3-M", 4000), "offices": ("G1-B", 1500), "shops": ("G4-H", 2000)}
# Each region's profiles, which give equal shares of its energy, and its mean demand.
REGIONS_MW = {
    "north": (["mv_rural", "mv_semiurb", "G3-A"], 10_000),
    "south": (["mv_urban", "mv_comm", "G3-H"], 20_000),
}
GERMAN_SUN_SITE = "Germany_bad_solar_n_wind"
IRENA_NAMES = {
    "Onshore wind": "onshore_wind",
    "Offshore wind": "offshore_wind",
    "Solar photovoltaic": "solar",
}


def read_example(hydesign: ZipFile, name: str, separator: str = ",") -> pd.DataFrame:
    return pd.read_csv(hydesign.open(f"hydesign/examples/{name}"), sep=separator)


def utc_hours(first: str, count: int = HOURS) -> pd.DatetimeIndex:
    return pd.date_range(first, periods=count, freq="h", tz="UTC", name="time")


def european_sites(hydesign: ZipFile) -> pd.DataFrame:
    sites = read_example(hydesign, "examples_sites.csv", ";").drop_duplicates("input_ts_fn")
    sites = sites[sites["input_ts_fn"].str.startswith("Europe/GWA2/") & ~sites["name"].isin(LEFT_OUT)]
    sites = sites.rename(columns={"name": "site", "latitude": "lat", "longitude": "lon"})
    return (
        sites.assign(region=sites["price_col"].str[:2].map(COUNTRY_OF_MARKET)).set_index("site").sort_index()
    )


def wind_speeds(hydesign: ZipFile, sites: pd.DataFrame) -> pd.DataFrame:
    speeds = {site: read_example(hydesign, name)["WS_100"] for site, name in sites["input_ts_fn"].items()}
    return pd.DataFrame(speeds).set_axis(utc_hours("2012-01-01")).round(2)


def village_weather(hydesign: ZipFile) -> pd.DataFrame:
    """This site's sunshine centres on 12:30 solar time, so its stamps mark the hour's end."""
    weather = read_example(hydesign, "Europe/GWA2/input_ts_France_good_solar.csv")
    columns = {"ghi_wm2": weather["ghi"].clip(lower=0), "temperature_c": weather["temp_air_1"] - 273.15}
    return pd.DataFrame(columns).set_axis(utc_hours("2011-12-31 23:00")).round(1)


def german_weather(hydesign: ZipFile, sites: pd.DataFrame) -> pd.DataFrame:
    """This site's sunshine is stamped at the hour's end too. The hour that moving it leaves empty is at night."""
    weather = read_example(hydesign, sites.loc[GERMAN_SUN_SITE, "input_ts_fn"])
    columns = {
        "ghi_wm2": weather["ghi"].shift(-1, fill_value=0).clip(lower=0),
        "temperature_c": weather["temp_air_1"] - 273.15,
    }
    return pd.DataFrame(columns).set_axis(utc_hours("2012-01-01")).round(1)


def from_danish_clock(values: np.ndarray, column: str) -> pd.DataFrame:
    """The source gives every day 24 hours: skip the one that spring lacks, and use autumn's twice."""
    on_the_clock = pd.Series(values, index=pd.date_range("2021-01-01", periods=HOURS, freq="h"))
    times = utc_hours("2020-12-31 23:00")
    local = times.tz_convert("Europe/Copenhagen").tz_localize(None)
    return on_the_clock.loc[local].set_axis(times).to_frame(column)


def danish_prices(hydesign: ZipFile) -> pd.DataFrame:
    market = read_example(hydesign, "HiFiEMS_inputs/Market2021.csv")
    return from_danish_clock(market["SM_cleared"].to_numpy(), "DK1")


def wind_farm(hydesign: ZipFile) -> pd.DataFrame:
    output = read_example(hydesign, "HiFiEMS_inputs/Power/Winddata2021_15min.csv")["Measurement"]
    return from_danish_clock(output.to_numpy().reshape(-1, 4).mean(axis=1), "wind_farm").round(4)


def hourly_profiles(simbench: ZipFile) -> pd.DataFrame:
    """The rows are consecutive quarter hours of 2016 on the German clock."""
    member = simbench.open("simbench/networks/1-complete_data-mixed-all-0-sw/LoadProfile.csv")
    profiles = pd.read_csv(member, sep=";", usecols=lambda name: name.endswith("_pload"))
    profiles.index = pd.date_range("2015-12-31 23:00", periods=len(profiles), freq="15min", tz="UTC")
    return profiles.rename(columns=lambda name: name.removesuffix("_pload")).resample("h").mean()


def village_load(profiles: pd.DataFrame) -> pd.DataFrame:
    shape = profiles["lv_rural1"].iloc[:HOURS].set_axis(utc_hours("2011-12-31 23:00"))
    return (shape / shape.max() * VILLAGE_PEAK_KW).round(1).to_frame("village")


def as_2012(profiles: pd.DataFrame) -> pd.DataFrame:
    """The 52 weeks from Sunday 3 January 2016, and that Sunday again, keep weekdays and clock changes."""
    weeks = profiles.loc["2016-01-03":].iloc[: 52 * 7 * 24 - 24]
    # The source ends an hour before the last Saturday does, so the first weekend stands for the last.
    weekend = profiles.loc["2016-01-02":"2016-01-03"]
    return pd.concat([weeks, weekend]).set_axis(utc_hours("2012-01-01"))


def factory_loads(profiles: pd.DataFrame) -> pd.DataFrame:
    loads = {
        name: profiles[profile] / profiles[profile].max() * peak_kw
        for name, (profile, peak_kw) in FACTORY_PEAKS_KW.items()
    }
    return pd.DataFrame(loads).round(1)


def regional_demand(profiles: pd.DataFrame) -> pd.DataFrame:
    shapes = profiles / profiles.mean()
    demand = {region: shapes[names].mean(axis=1) * mean_mw for region, (names, mean_mw) in REGIONS_MW.items()}
    return pd.DataFrame(demand).round().astype(int)


def world_history(workbook: Path) -> pd.DataFrame:
    """Figure 1.11's capacities are text, with spaces between the thousands."""
    sheet = pd.read_excel(workbook, "Fig 1.11", header=None, engine="openpyxl").dropna(thresh=4)
    sheet = sheet.dropna(axis=1).set_axis(["technology", "year", "installed_mw", "cost_per_kw"], axis=1)
    sheet["technology"] = sheet["technology"].map(IRENA_NAMES)
    sheet["installed_mw"] = sheet["installed_mw"].str.replace(r"\s", "", regex=True)
    figures = sheet.dropna().astype({"year": int}).set_index(["technology", "year"])
    return figures.astype(float).round().astype(int)


def write(table: pd.DataFrame, name: str) -> None:
    content = table.to_csv(date_format="%Y-%m-%dT%H:%M:%SZ", lineterminator="\n").encode()
    (DATA / name).write_bytes(gzip.compress(content, mtime=0) if name.endswith(".gz") else content)


def main(wheels: Path, workbook: Path) -> None:
    DATA.mkdir(exist_ok=True)
    with ZipFile(wheels / HYDESIGN_WHEEL) as hydesign:
        (DATA / "LICENSE-hydesign.txt").write_bytes(
            hydesign.read("hydesign-1.7.0.dist-info/licenses/LICENSE")
        )
        sites = european_sites(hydesign)
        write(sites[["lat", "lon", "region"]].round(4), "europe_sites.csv")
        write(wind_speeds(hydesign, sites), "europe_wind_2012.csv.gz")
        write(german_weather(hydesign, sites), "germany_weather_2012.csv.gz")
        place = sites.loc[[GERMAN_SUN_SITE], ["lat", "lon"]].round(2)
        write(place.set_axis(pd.Index(["ghi_wm2"], name="site")), "germany_weather_site.csv")
        write(village_weather(hydesign), "village_weather_2012.csv.gz")
        write(
            pd.DataFrame({"lat": 44.42, "lon": 4.23}, pd.Index(["ghi_wm2"], name="site")), "village_site.csv"
        )
        write(danish_prices(hydesign), "denmark_prices_2021.csv.gz")
        write(wind_farm(hydesign), "wind_farm_2021.csv.gz")
    with ZipFile(wheels / SIMBENCH_WHEEL) as simbench:
        profiles = hourly_profiles(simbench)
    write(regional_demand(as_2012(profiles)), "regional_demand.csv.gz")
    write(village_load(profiles), "village_load.csv.gz")
    write(factory_loads(as_2012(profiles)), "factory_loads.csv.gz")
    write(world_history(workbook), "world_costs_irena.csv")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("wheels", type=Path, help="the folder that holds the two wheels")
    parser.add_argument(
        "workbook", type=Path, help="the data file of Renewable Power Generation Costs in 2022"
    )
    main(**vars(parser.parse_args()))

"""One small project with all five studies, whose names would do harm if they were taken for markup or SQL."""

import json
import re
import shutil
import zlib
from base64 import b64decode
from dataclasses import dataclass
from functools import cached_property
from html import unescape

import numpy as np
import pandas as pd
import pytest

from data_lake.storage.lake import Lake
from data_lake.versions.commit import find_version
from tasks.report import render_report

SITES = ["<img src=x onerror=alert(1)>", "</script><b>bold</b>", "O'Neill &lt;3", "007"]
SCENARIO = "it's <i>dear</i> $study"
PROJECT = f"""
title = "Harbour <b>works</b>"
[datasets.farms]
kind = "generation"
files = "farms.csv"
columns = {json.dumps(SITES)}
sites = "sites.csv"
timezone = "UTC"

[datasets.prices]
kind = "price"
files = "prices.csv"
unit = "EUR/MWh"
timezone = "UTC"

[datasets.town]
kind = "load"
files = "town.csv"
columns = ["load_kw"]
timezone = "Asia/Kolkata"

[datasets.sun]
kind = "irradiance"
files = "town.csv"
columns = ["ghi_wm2"]
timezone = "Asia/Kolkata"

[datasets.history]
kind = "history"
files = "history.csv"
synthetic = true

[studies.wind]
model = "wind_portfolio"
wind = "farms"
targets_mw = [0.5, 0.8, 5]
policies = ["firm_profit"]
holdout_years = [2021]

[studies.tariff]
model = "feed_in_tariff"
prices = "prices"
peak_states = 4
generation_states_kw = [80, 40, 0]
capacity_kw = 100
capital_cost_per_kw = 1500
life_years = 20
discount_rate = 0.04
premium_low = 0.2
scenarios."{SCENARIO}" = {{ capital_cost_per_kw = 90000 }}

[studies.expansion]
model = "capacity_expansion"
history = "history"
first_year = 2021
last_year = 2025
starts = 2
technologies.wind = {{ learning.floor_cost_per_kw = 0, potential.curve = "logistic", targets_mw.2025 = 8500 }}

[studies.microgrid]
model = "microgrid"
load = "town"
irradiance = "sun"
periods = "chronological"
objective = "min_cost"
currency = "INR"
pv = {{ capital_cost_per_kw = 900 }}
battery = {{ cost_per_kwh = 300, cost_per_kw = 100 }}
scenarios.typical = {{ periods = "patterns", pattern_count = 2 }}

[studies.buying]
model = "procurement"
load = "town"
currency = "<u>INR</u>"
energy_per_kwh = 3
max_plant_share = 0.4
plants."<a href='https://example.org'>river %{{x}}</a>" = {{ kind = "hydro", capacity_kw = 30, cost_per_kwh = 2 }}
"""


@dataclass(frozen=True)
class Chart:
    title: str
    sql: str
    figure: dict

    def marks(self, choice=0):
        choices = self.figure["choices"]
        return {
            mark["name"]: mark for mark in self.figure["data"] + (choices[choice]["data"] if choices else [])
        }


@dataclass(frozen=True)
class Report:
    """A page, read without a browser."""

    html: str

    @cached_property
    def body(self):
        """With the compressed scenarios in their places."""
        body = self.html.partition("<body>")[2].partition('<script type="application/json"')[0]
        return re.sub(
            r'<script type="text/plain"[^>]*>(.*?)</script>', lambda found: _inflated(found[1]), body
        )

    @cached_property
    def text(self):
        return " ".join(unescape(re.sub("<[^>]+>", " ", self.body)).split())

    @cached_property
    def charts(self):
        sources = re.findall('json"(?: id="figures")?>(.*?)</script>', self.body + self.html)
        pieces = {name: piece for source in sources for name, piece in json.loads(source).items()}

        def figure(name):
            return json.loads(
                json.dumps(pieces[name]), object_hook=lambda one: pieces.get(one.get("array"), one)
            )

        found = re.findall(
            r'<h4>([^<]*).*?data-figure="(\w+)".*?<pre hidden>(.*?)</pre>', self.body, re.DOTALL
        )
        return [Chart(unescape(title).strip(), unescape(sql), figure(name)) for title, name, sql in found]

    def chart(self, title):
        """The first of that title, which is the base scenario's."""
        return next(chart for chart in self.charts if chart.title == title)


def _inflated(text):
    return zlib.decompress(b64decode(text)).decode()


def _write_files(project):
    random = np.random.default_rng(0)
    times = pd.date_range("2020-12-07", periods=24 * 50, freq="h", tz="UTC")
    outputs = random.beta([2, 2.2, 2.4, 2.1], 3, (len(times), 4)).round(3)
    project.write(
        "farms.csv",
        pd.DataFrame({"time": times} | dict(zip(SITES, outputs.T, strict=True))).drop(range(30, 36)),
    )
    project.write(
        "sites.csv", pd.DataFrame({"site": SITES, "lat": [55, 56, 57, None], "lon": [8, 3, -2, None]})
    )
    project.write(
        "prices.csv", pd.DataFrame({"time": times, "price": random.gamma(5, 12, len(times)).round(2)})
    )
    local = pd.date_range("2021-03-01", periods=24 * 14, freq="h")
    sun = (800 * np.sin((local.hour - 6) / 12 * np.pi).to_numpy().clip(0)).round()
    load = 50 + local.hour + 40 * (local == "2021-03-10 19:00")
    project.write("town.csv", pd.DataFrame({"time": local, "load_kw": load, "ghi_wm2": sun}))
    years = np.arange(2005, 2021)
    installed = 10_000 / (1 + np.exp(-0.35 * (years - 2017)))
    history = {
        "technology": "wind",
        "year": years,
        "installed_mw": installed,
        "cost_per_kw": 6000 * installed**-0.15,
    }
    project.write("history.csv", pd.DataFrame(history))


@pytest.fixture(scope="session")
def five_studies(make_project):
    project = make_project("report")
    _write_files(project)
    project.run(PROJECT)
    return project


@pytest.fixture
def copy(five_studies, project):
    """The same project, for a test that changes it."""
    shutil.copytree(five_studies.folder, project.folder, dirs_exist_ok=True)
    return project


@pytest.fixture(scope="session")
def report_of():
    def render(project, **options):
        lake = Lake.at(project.lake)
        return Report(render_report(lake, find_version(lake, None), **options).decode())

    return render


@pytest.fixture(scope="session")
def report(five_studies, report_of):
    return report_of(five_studies)


@pytest.fixture(scope="session")
def hostile():
    return {"sites": SITES, "scenario": SCENARIO}

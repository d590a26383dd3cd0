import subprocess
import sys

import pytest
from pydantic import ValidationError

from data_lake.datasets.settings import DatasetSettings

WIND = {"kind": "wind", "provider": "open-meteo", "points": {"a": (50, 8)}, "start": "2020-01-01"}
PRICES = {"kind": "price", "provider": "aemo", "markets": "NSW1", "start": "2020-01-01"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (WIND | {"end": "2019-12-31"}, r"end \(2019-12-31\) is before start \(2020-01-01\)"),
        (WIND | {"start": None, "points": None}, "needs points = .*; open-meteo needs the first day"),
        (WIND | {"start": 2020}, "give a whole date"),
        (WIND | {"start": "1939-12-31"}, "begins on 1940-01-01"),
        (WIND | {"kind": "price"}, "has no price"),
        (WIND | {"height_m": 80}, "wind at 10 and 100 m"),
        (WIND | {"unit": "km/h"}, "leave unit out"),
        (WIND | {"points": None, "bbox": (0, 50, 1, 51)}, "needs points = .*, not bbox"),
        (WIND | {"files": "a.csv"}, "either files or a provider"),
        (WIND | {"provider": "meteostat"}, "'open-meteo', 'nasa-power'"),
        (WIND | {"url": "mirror.invalid"}, "give an address"),
        (WIND | {"url": "https://mirror.invalid/?apikey=1"}, "comes from the environment"),
        (PRICES | {"markets": []}, "aemo needs markets"),
        (PRICES | {"markets": "NSW"}, "no region 'NSW'"),
        (PRICES | {"provider": "entsoe", "markets": "DE-L"}, "no bidding zone 'DE-L'.*DE-LU"),
        ({"kind": "wind", "files": "a.csv", "end": "2020-01-01"}, "end applies only with a provider"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        DatasetSettings(**settings)


@pytest.mark.parametrize("spelling", ["Open-Meteo", "open_meteo", "openmeteo"])
def test_a_provider_may_be_spelt_its_own_way(spelling):
    assert DatasetSettings(**WIND | {"provider": spelling}).provider == "open-meteo"


def test_settings_and_downloads_import_no_heavy_library():
    code = "import sys, data_lake.providers; print({'numpy', 'pandas', 'requests'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

import json

import pandas as pd
import pytest

from data_lake.sources.sites.geography import locate
from models.common.errors import DataError
from tests.data_lake.sources.formats.samples import grid, netcdf, zipped

SITES = pd.DataFrame({"site": ["a", "b", "c"], "lat": [50.76, 51.0, 51.0], "lon": [0.01, 0.24, 0.5]})


def box(west, south, east, north, **properties):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }


def collection(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize("order", [1, -1])
def test_the_smallest_polygon_names_the_region_in_any_order(source, order):
    features = [box(0, 50, 0.3, 52, NAME="County", code=1), box(0.2, 50.9, 0.3, 51.1, NAME="Town", code=2)]
    located = locate(SITES, regions=source(collection(*features[::order])), altitude=None)
    assert located.region.fillna("none").tolist() == ["County", "Town", "none"]


def test_a_polygon_may_run_past_the_date_line(source):
    sites = pd.DataFrame({"site": ["east", "west"], "lat": -17.0, "lon": [178.0, -179.0]})
    regions = source(collection(box(176, -20, 182, -15, name="Fiji")))
    assert locate(sites, regions=regions, altitude=None).region.tolist() == ["Fiji", "Fiji"]


@pytest.mark.parametrize(
    ("regions", "reason"),
    [
        (collection(box(0, 50, 1, 52, a=1, b=2)), 'a property "name"'),
        (collection(box(50, 0, 52, 1, name="Swapped")), "no site lies"),
        (collection(box(4e5, 5e6, 5e5, 6e6, name="UTM")), "WGS 84"),
        ('{"type": "Point", "coordinates": [0, 51]}', "no polygon"),
        ('{"type": "FeatureCollection"}', "not valid GeoJSON"),
        ("[" * 100_000, "nests too deep"),
    ],
    ids=range(6),
)
def test_unusable_regions_are_refused(source, regions, reason):
    with pytest.raises(DataError, match=reason):
        locate(SITES, regions=source(regions), altitude=None)


def test_altitude_from_a_geopotential_field_even_in_a_zip(source):
    field = netcdf(grid({"z": ("m**2 s**-2", [[0, 980.665, 1961.33], [9806.65, 0, 0]])}))
    for content in (field, zipped({"z.nc": field})):
        assert locate(SITES, regions=None, altitude=source(content)).altitude_m.tolist() == [1000, 100, 200]


def test_altitude_from_a_table_must_cover_every_site(source):
    table = source("Lat;Lon;altitude_m\n50,75;0;12,5\n51;0,25;40\n51;0,5;-2\n")
    assert locate(SITES, regions=None, altitude=table).altitude_m.tolist() == [12.5, 40, -2]
    with pytest.raises(DataError, match="no altitude near c"):
        locate(SITES.assign(lon=[0, 0, 20]), regions=None, altitude=table)


def test_sites_without_coordinates_cannot_be_located(source):
    with pytest.raises(DataError, match="sites table"):
        locate(SITES[["site"]], regions=source(collection(box(0, 0, 1, 1, name="x"))), altitude=None)


def test_only_the_grounds_geopotential_is_an_altitude(source):
    in_metres = grid({"z": ("m", 150)})
    assert locate(SITES, regions=None, altitude=source(netcdf(in_metres))).altitude_m.tolist() == [150] * 3
    aloft = grid({"z": ("m**2 s**-2", 55_000)}).expand_dims(pressure_level=[500])
    with pytest.raises(DataError, match="no altitude in it"):
        locate(SITES, regions=None, altitude=source(netcdf(aloft)))

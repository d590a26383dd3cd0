import pytest
import shapely

from tasks.report.maps import Map


def is_land(area, lon, lat):
    [land] = area.chart([], title="").marks
    points = list(zip(land["x"], land["y"], strict=True))
    ends = [index for index, point in enumerate(points) if point[0] is None]
    rings = [points[start + 1 : end] for start, end in zip([-1, *ends], ends, strict=False)]
    [lon] = area.place([lon])
    return sum(shapely.contains_xy(shapely.Polygon(ring), lon, lat) for ring in rings) % 2 == 1


@pytest.mark.parametrize(
    ("land", "sea"),
    [
        pytest.param((-3.2, 55.5), (3, 56), id="Scotland and the North Sea"),
        pytest.param((116.4, 39.9), (123.5, 35), id="Beijing and the Yellow Sea"),
        pytest.param((178, -17.8), (-177, -19.5), id="Fiji, across 180 degrees"),
        pytest.param((-176, 67), (179, 71.9), id="Chukotka, across 180 degrees"),
        pytest.param((55, 40), (51, 41.5), id="the Caspian is a hole in the land"),
        pytest.param((0, -80), (0, -65), id="Antarctica"),
    ],
)
def test_coastlines_part_land_from_sea(land, sea):
    area = Map.around(*map(list, zip(land, sea, strict=True)))
    assert area.east - area.west < 120
    assert (is_land(area, *land), is_land(area, *sea)) == (True, False)

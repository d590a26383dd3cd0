"""Cut the report's coastlines from Natural Earth's 1:50m land, as the npm package world-atlas ships it.

npm pack world-atlas@2.0.2
python scripts/cut_coastlines.py world-atlas-2.0.2.tgz
"""

import argparse
import gzip
import json
import tarfile
from functools import reduce
from pathlib import Path

import numpy as np
import shapely

OUTPUT = Path(__file__).parents[1] / "tasks/report/assets/coastlines.wkt.gz"
TOLERANCE_DEG = 0.02


def read_rings(topology: dict) -> list[list[np.ndarray]]:
    """Each polygon's rings. TopoJSON stores arcs as steps on a grid, and writes a reversed arc as ~index."""
    scale, origin = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + origin for arc in topology["arcs"]]
    [land] = topology["objects"]["land"]["geometries"]
    return [
        [np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in ring]) for ring in polygon]
        for polygon in land["arcs"]
    ]


def flatten(ring: np.ndarray) -> shapely.Geometry:
    """A ring on the globe as an area on the plane, split where it crosses 180 degrees."""
    lon = np.unwrap(ring[:, 0], period=360)
    points = list(zip(lon, ring[:, 1], strict=True))
    if abs(lon[-1] - lon[0]) > 180:  # Antarctica goes round the pole.
        points += [(lon[-1], -90), (lon[0], -90)]
    area = shapely.make_valid(shapely.Polygon(points), method="structure", keep_collapsed=False)
    copies = [
        shapely.transform(area, lambda xy, turn=turn: xy + np.array([turn, 0])) for turn in (-360, 0, 360)
    ]
    return shapely.union_all(shapely.intersection(copies, shapely.box(-180, -90, 180, 90)), grid_size=0.01)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("package", type=Path)
    with tarfile.open(parser.parse_args().package) as package:
        topology = json.load(package.extractfile("package/land-50m.json"))  # type: ignore[arg-type]
    areas = [reduce(shapely.symmetric_difference, map(flatten, rings)) for rings in read_rings(topology)]
    parts = shapely.get_parts(shapely.simplify(areas, TOLERANCE_DEG))
    land = shapely.MultiPolygon([part for part in parts if part.area > 0])
    OUTPUT.write_bytes(gzip.compress(shapely.to_wkt(land, rounding_precision=2).encode(), mtime=0))


if __name__ == "__main__":
    main()

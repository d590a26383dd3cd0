"""The PV model's yearly yield beside that of PVWatts 8, on any weather files that SAM reads.

python -m benchmarks.plants [FILE ...]. The two typical years that pvlib ships are always included.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
from PySAM import Pvwattsv8

from models.plants.solar import Weather, ac_capacity_factor
from models.plants.solar_settings import SYSTEM_LOSSES, PanelSettings

ARRAYS = {
    "flat": PanelSettings(tilt_deg=0, azimuth_deg=180),
    "33° south": PanelSettings(tilt_deg=33, azimuth_deg=180),
    "20° west": PanelSettings(tilt_deg=20, azimuth_deg=250),
    "east wall": PanelSettings(tilt_deg=90, azimuth_deg=90),
    "45° north": PanelSettings(tilt_deg=45, azimuth_deg=0),
    "tracker": PanelSettings(tilt_deg=0, azimuth_deg=180, tracking="single_axis"),
}


def compare(file: Path, panels: PanelSettings) -> str:
    """PVWatts' kWh per kW, our error, and our error when given only global irradiance and temperature."""
    model = Pvwattsv8.default("PVWattsNone")
    model.SolarResource.solar_resource_file = str(file)
    design = {"array_type": 2 * (panels.tracking == "single_axis"), "losses": 100 * SYSTEM_LOSSES}
    model.SystemDesign.assign(
        design | {"tilt": panels.tilt_deg, "azimuth": panels.azimuth_deg, "dc_ac_ratio": 1.2}
    )
    model.execute()
    peer = {name: np.array(values) for name, values in model.Outputs.export().items()}
    local = pd.date_range("1990-01-01 00:30", periods=8760, freq="h", tz="UTC")
    middles, errors = local - pd.Timedelta(hours=float(peer["tz"])), []
    rest = {"dni_wm2": peer["dn"], "dhi_wm2": peer["df"], "albedo": peer["alb"], "wind_ms": peer["wspd"]}
    for known in (rest, {}):
        weather = Weather(
            times=middles, lat=float(peer["lat"]), lon=float(peer["lon"]), ghi_wm2=peer["gh"], **known
        )
        ours = ac_capacity_factor(weather, peer["tamb"], panels, loss_factor=SYSTEM_LOSSES).sum()
        errors.append(ours / peer["kwh_per_kw"] - 1)
    return f"{float(peer['kwh_per_kw']):,.0f}: {errors[0]:+.1%} ({errors[1]:+.1%})"


def main() -> None:
    shipped = [Path(pvlib.__file__).parent / "data" / name for name in ("723170TYA.CSV", "703165TY.csv")]
    files = [*map(Path, sys.argv[1:]), *shipped]
    print("| Array |", " | ".join(file.name for file in files), "|")
    for name, panels in ARRAYS.items():
        print(f"| {name} |", " | ".join(compare(file, panels) for file in files), "|")


if __name__ == "__main__":
    main()

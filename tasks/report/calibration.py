"""Charts of the wind datasets that were calibrated to a meter."""

from tasks.report.axes import axis, from_zero, name_axis
from tasks.report.chart import Chart
from tasks.report.marks import bars, line
from tasks.report.palette import BLUE, GREY, colours
from tasks.report.queries import View, groups

MOST_METERS = 9
MOST_YEARS = 24


def fitted_curves(view: View) -> Chart:
    query = """
        SELECT dataset || ': ' || meter_site AS fit, speed_ms, avg(capacity_factor) AS capacity_factor
        FROM meta.calibration_curves WHERE speed_ms <= 25 AND speed_ms * 4 = round(speed_ms * 4)
        GROUP BY dataset, meter_site, speed_ms QUALIFY dense_rank() OVER (ORDER BY fit) <= $most ORDER BY ALL"""
    curves = groups(view.need(query, most=MOST_METERS), "fit")
    colour = colours(list(curves))
    return Chart(
        title="Power curves fitted to meters",
        caption="What each metered farm gave at the speeds that the weather data reports.",
        x=axis("Wind speed at the hub", "m/s"),
        y=from_zero("Capacity factor", "%"),
        marks=[
            line(fit, rows["speed_ms"], rows["capacity_factor"], colour[fit]) for fit, rows in curves.items()
        ],
    )


def unseen_errors(view: View) -> Chart:
    rows = view.need(
        """
        SELECT dataset || ': ' || meter_site || ', ' || year AS scored, energy_error, uncalibrated_energy_error
        FROM meta.calibration_errors WHERE energy_error NOT NULL ORDER BY ALL LIMIT $most""",
        most=MOST_YEARS,
    )
    return Chart(
        title="Errors beside the meter",
        caption="Each year's energy, from a fit that did not see that year.",
        x=axis("Error in energy", "%"),
        y=name_axis(),
        marks=[
            bars("The turbine's own curve", rows["scored"], rows["uncalibrated_energy_error"], GREY),
            bars("Calibrated", rows["scored"], rows["energy_error"], BLUE),
        ],
        layout={"barmode": "group"},
        height_px=max(350, 110 + 30 * len(rows)),
    )

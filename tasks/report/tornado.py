"""The chart of a study's `sensitivity`."""

from collections.abc import Callable, Collection

from models.common.figures import describe_figures
from models.common.tables import displaced_name
from models.common.text import plain_number
from tasks.report.assumptions import label_of
from tasks.report.axes import axis, name_axis
from tasks.report.chart import Chart
from tasks.report.marks import bars, upright_line
from tasks.report.measures import Measure
from tasks.report.palette import BLUE, ORANGE
from tasks.report.queries import View
from tasks.what_ifs.settings import SENSITIVITY


def tornado_charts(
    model: str, what_ifs: Collection[str], tables: Collection[str]
) -> list[Callable[[View], Chart]]:
    """One chart or none. `tables` are the names that the catalogue has."""
    table = name if (name := displaced_name(SENSITIVITY.name)) in tables else SENSITIVITY.name

    def tornado(view: View) -> Chart:
        rows = view.need(f"""
            SELECT setting, figure, base_result, list(setting_value ORDER BY setting_value) AS tried,
                   list(result ORDER BY setting_value) AS results
            FROM {table} WHERE $scenario AND base_result IS NOT NULL GROUP BY setting, figure, base_result
            ORDER BY greatest(max(result), base_result) - least(min(result), base_result) DESC, setting""")
        figure, base = rows["figure"][0], rows["base_result"][0]
        measure = Measure.of(describe_figures(model, (figure,), view.money)[figure])
        names = [
            f"{label_of(row.setting)}: {' to '.join(map(plain_number, row.tried))}"
            for row in rows.itertuples()
        ]

        def side(label: str, end: int, colour: str) -> dict:
            results = [pair[end] for pair in rows["results"]]
            lengths = [0 if one is None else one - base for one in results]
            texts = list(map(measure.number, results))
            return bars(
                label, names, lengths, colour, base=base, text=texts, textangle=0, hoverinfo="y+text+name"
            )

        return Chart(
            title="What moves the answer",
            caption="The study solved again with one setting lower or higher, and all the others as they are.",
            x=axis(measure.label, measure.unit),
            y=name_axis(),
            marks=[side("Setting lower", 0, BLUE), side("Setting higher", 1, ORANGE)],
            layout={"barmode": "group", **upright_line(f"As it stands: {measure.number(base)}", base)},
            wide=True,
            height_px=120 + 48 * len(names),
        )

    return [tornado] if "sensitivity" in what_ifs else []

"""The metered demand charge of a study that has zones: a consumer's highest reading in each zone of each month."""

from dataclasses import dataclass

import numpy as np

from models.procurement.derive.parameters import Parameters
from models.solvers.tiling import NO_STEP
from models.system.component import Account, Component
from models.system.model import Model
from models.system.operation import Operation
from models.system.timeline import windows


@dataclass(frozen=True, kw_only=True)
class ZonePeaks(Component):
    imports: str
    parameters: Parameters
    consumer: int

    def add_to(self, model: Model) -> None:
        parameters, rate, reading = self.parameters, self.parameters.peak_per_kw, self.parameters.reading
        load_kw = parameters.load_kw[:, self.consumer]
        floor_kw = parameters.peaks_kw(parameters.least_utility_kw[:, self.consumer])
        highest_kw = parameters.peaks_kw(load_kw)
        # The upper bound is loose, so that it never takes a shadow price.
        most_kw = np.where(rate > 0, 2 * highest_kw - floor_kw, floor_kw)
        peak_kw = model.variable(np.full(len(rate), NO_STEP), least=floor_kw, most=most_kw)
        means = windows(reading, 1 / np.bincount(reading)[reading])
        period = parameters.period[np.unique(reading, return_index=True)[1]]
        may_set_peak = (rate[period] > 0) & (means @ load_kw > floor_kw[period])
        drawn_kw = model.sums(means[may_set_peak], model.flows[self.imports, "power"])
        model.require("under_peak", drawn_kw <= model.at(period[may_set_peak], peak_kw))
        for in_year in parameters.by_year(parameters.period):
            model.pay_yearly(model.sums(rate * in_year, peak_kw))

    def account(self, operation: Operation) -> Account:
        peaks_kw = self.parameters.peaks_kw(operation.flow(self.imports, "power"))
        return Account(costs={"demand": float(self.parameters.peak_per_kw @ peaks_kw)})

"""What a road authority measures."""

from dataclasses import dataclass

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.config import Section
from watchlearn.roads.chosen import read_link_mask
from watchlearn.roads.layers import Layers

SENSOR_KEYS = ("link_times", "counted", "total")


@dataclass(frozen=True)
class Sensors:
    link_times: bool = True
    total: bool = True
    uncounted: tuple[int, ...] = ()

    def answer(self, flow: Vector, times: Vector, other_costs: float = 0.0) -> Answer:
        counts = flow.copy()
        counts[list(self.uncounted)] = 0
        total = -float(flow @ times) - other_costs if self.total else None
        return Answer(counts, total, times if self.link_times else None, missing=self.uncounted)


def read_sensors(file: Section, layers: Layers) -> Sensors:
    uncounted: tuple[int, ...] = ()
    if "counted" in file:
        unseen = ~read_link_mask(file, "counted", layers.links)
        uncounted = tuple(np.flatnonzero(layers.spread(unseen.astype(float))).tolist())
    sensors = Sensors(file.flag("link_times", True), file.flag("total", not uncounted), uncounted)
    if not sensors.link_times and not sensors.total:
        file.fail("link_times", "with neither link times nor a total, no time is reported; set total = true")
    return sensors

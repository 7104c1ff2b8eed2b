"""Time AequilibraE on one network. `roads_equilibria.py` runs this in AequilibraE's own environment."""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2] / "examples" / "aequilibrae"))

from simulator import Simulator, TrafficAssignment


def main() -> None:
    links, trips, gap = sys.argv[1:]
    execute, seconds = TrafficAssignment.execute, []

    def timed(*args: Any, **options: Any) -> None:
        """Reading the files does not count."""
        began = time.process_time()
        execute(*args, **options)
        seconds.append(time.process_time() - began)

    TrafficAssignment.execute = timed
    simulator = Simulator(Path(links), Path(trips), float(gap), 20_000)
    flow, _ = simulator.assign(np.zeros(len(simulator.links)))
    print(json.dumps({"seconds": seconds[0], "flow": flow.tolist()}))


if __name__ == "__main__":
    main()

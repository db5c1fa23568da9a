"""Time spint's production-constrained gravity fit: FOLDER."""

import json
import sys
import timeit
from pathlib import Path

import numpy as np
from spint.gravity import Production

inputs = np.load(Path(sys.argv[1], "inputs.npz"))
origins, destinations = np.nonzero(~np.eye(len(inputs["population"]), dtype=bool))
flows, cost = (inputs[name][origins, destinations] for name in ("flows", "distances"))
attraction = inputs["population"][destinations]
latest = {}


def work():
    latest["fit"] = Production(flows, origins, attraction, cost, "pow")


seconds = min(timeit.repeat(work, number=1, repeat=3))
b, minus_c = latest["fit"].params[-2:]
print(json.dumps({"seconds": seconds, "b": b, "c": -minus_c}))

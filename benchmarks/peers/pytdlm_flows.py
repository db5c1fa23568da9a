"""Time PyTDLM's doubly constrained gravity model, whose tolerance is 0.01: FOLDER EXPONENT."""

import json
import sys
import timeit
from pathlib import Path

import numpy as np
from TDLM import tdlm

inputs = dict(np.load(Path(sys.argv[1], "inputs.npz")))
latest = {}


def work():
    latest["flows"] = tdlm.run_law_model(
        "GravPow",
        inputs["population"],
        inputs["population"],
        inputs["distances"],
        exponent=float(sys.argv[2]),
        model="DCM",
        out_trips=inputs["outflow"],
        in_trips=inputs["inflow"],
        average=True,
        processes=1,
        verbose=False,
    )


seconds = min(timeit.repeat(work, number=1, repeat=3))
np.save(Path(sys.argv[1], "flows.npy"), np.squeeze(latest["flows"]))
print(json.dumps(seconds))

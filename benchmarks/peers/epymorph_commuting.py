"""SIR with epymorph's Pei movement, on the places that benchmarks.recurrent saved."""

import json
import sys
import time

import numpy as np
from epymorph import kit

saved = np.load(sys.argv[1])
population = saved["population"]
model = kit.SingleStrataRUME.build(
    ipm=kit.ipm.SIRS(),
    mm=kit.mm.Pei(),
    init=kit.init.SingleLocation(location=0, seed_size=int(saved["cases"])),
    scope=kit.CustomScope([f"{place:04}" for place in range(len(population))]),
    time_frame=kit.TimeFrame.of("2020-01-01", int(saved["days"])),
    params={
        "beta": float(saved["beta"]),
        "gamma": float(saved["mu"]),
        "xi": 0.0,
        "population": population,
        "commuters": saved["commuters"],
    },
)
start = time.perf_counter()
output = kit.BasicSimulator(model).run(rng_factory=kit.default_rng(1))
seconds = time.perf_counter() - start
print(json.dumps({"seconds": seconds, "recovered": int(output.compartments[-1, :, 2].sum())}))

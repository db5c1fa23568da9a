"""Time one of laser-core's laws: FOLDER FUNCTION ARGUMENTS_AS_JSON REPEATS. Saves its matrix."""

import json
import sys
import timeit
from pathlib import Path

import numpy as np
from laser.core import migration

folder, function, arguments, repeats = sys.argv[1:]
inputs = np.load(Path(folder, "inputs.npz"))
population, distances = inputs["population"], inputs["distances"]
latest = {}


def work():
    latest["flows"] = getattr(migration, function)(population, distances, **json.loads(arguments))


seconds = min(timeit.repeat(work, number=1, repeat=int(repeats)))
np.save(Path(folder, "flows.npy"), latest["flows"])
print(json.dumps(seconds))

"""Names for the types that recur across the package."""

from collections.abc import Hashable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Union

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import igraph as ig
    import networkx as nx
    import pandas as pd

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]

AnyGraph: TypeAlias = Union["nx.Graph", "ig.Graph"]
Backend: TypeAlias = Literal["networkx", "igraph"]
ByNode: TypeAlias = Union[Mapping[Any, float], "pd.Series"]
NodeId: TypeAlias = Hashable
Rng: TypeAlias = int | np.random.Generator | None
FilePath: TypeAlias = str | PathLike[str]

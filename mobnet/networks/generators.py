"""Synthetic networks, on the nodes 0, 1, 2, ..."""

import math
from collections.abc import Iterable, Mapping

import networkx as nx
import numpy as np
import pandas as pd

from mobnet._support.checks import as_generator, check_count, check_flag, check_number
from mobnet._support.memory import require_memory
from mobnet._support.types import AnyGraph, Backend, Ints, Rng
from mobnet.errors import InputError
from mobnet.networks.convert import as_backend, check_backend
from mobnet.networks.rewiring import Rewiring

_BYTES_AN_ELEMENT = 400  # What networkx takes for a node or an edge.


def configuration_model(
    size: int | Iterable[int] | None = None,
    *,
    exponent: float = 2.5,
    min_degree: int = 2,
    max_degree: int | None = None,
    degrees: Iterable[int] | None = None,
    rng: Rng = None,
    backend: Backend = "networkx",
) -> AnyGraph:
    """A random simple graph with power-law degrees, P(k) ∝ k^−exponent, or with given degrees.

    igraph builds one graph with exactly these degrees, and 20 attempted swaps an edge then
    shuffle it, so the work is bounded and no degree is lost to loops or repeated edges.

    Args:
        size: The number of nodes, or a degree sequence. Give either this or `degrees`.
        exponent: The power law's exponent.
        min_degree: The least degree.
        max_degree: The greatest degree. The default, √size, keeps the degrees of neighbours
            uncorrelated.
        degrees: The degree of each node, in place of a power law. A mapping or `G.degree`
            gives the ids too.
        rng: A seed or a generator.
        backend: Which library's graph to return. igraph has the ids in `name`.

    Returns:
        An undirected graph on those ids or on 0, 1, 2, ..., with no weights or populations.

    Raises:
        InputError: If neither `size` nor `degrees` is given, or no simple graph has the degrees.

    References:
        Catanzaro et al. (2005), Generation of uncorrelated random scale-free networks.

    Examples:
        >>> G = mn.configuration_model(degrees=[3, 2, 2, 2, 1], rng=1)
        >>> [degree for _, degree in G.degree]
        [3, 2, 2, 2, 1]
    """
    import igraph as ig

    check_backend(backend)
    generator = as_generator(rng)
    if isinstance(size, Iterable) and degrees is None:
        size, degrees = None, size
    ids = None
    if isinstance(degrees, Mapping | pd.Series | nx.reportviews.DiDegreeView):
        by_id = dict(degrees)
        ids, degrees = list(by_id), list(by_id.values())
    if degrees is None:
        sequence = _power_law(
            check_count("size", size, 1), exponent, min_degree, max_degree, generator
        )
    elif isinstance(degrees, Iterable):
        sequence = np.array([check_count("Each degree", each) for each in degrees], dtype=np.int64)
        if not len(sequence) or size not in (None, len(sequence)):
            raise InputError(f"⟪degrees⟫ has {len(sequence)} entries. Give one for each node.")
    else:
        raise InputError("⟪degrees⟫ must be a list with the degree of each node.")
    if not ig.is_graphical(sequence.tolist(), loops=False, multiple=False):
        cause = "their sum is odd" if sequence.sum() % 2 else "the largest are too large"
        raise InputError(f"No simple graph has these degrees: {cause}. Change or lower them.")
    _require_room(len(sequence) + sequence.sum() / 2)
    edges = ig.Graph.Realize_Degree_Sequence(sequence.tolist(), method="largest").get_edgelist()
    rewiring = Rewiring(edges, rng=generator)
    rewiring.shuffle()
    graph = nx.empty_graph(len(sequence))
    graph.add_edges_from(sorted(rewiring.two_way))
    return as_backend(nx.relabel_nodes(graph, dict(enumerate(ids))) if ids else graph, backend)


def erdos_renyi(
    size: int, mean_degree: float, *, rng: Rng = None, backend: Backend = "networkx"
) -> AnyGraph:
    """A random graph in which each pair is linked with probability mean_degree / (size − 1).

    Args:
        size: The number of nodes.
        mean_degree: The expected number of neighbours, from 0 to `size` − 1.
        rng: A seed or a generator.
        backend: Which library's graph to return. igraph has the ids in `name`.

    Returns:
        An undirected graph on the nodes 0, 1, 2, ..., with no weights or populations.

    Raises:
        InputError: If `size` is not a whole number from 1, or `mean_degree` is out of its range.

    Examples:
        >>> len(mn.erdos_renyi(400, mean_degree=4, rng=1))
        400
    """
    check_backend(backend)
    size = check_count("size", size, 1)
    mean_degree = check_number("mean_degree", mean_degree, 0, size - 1)
    _require_room(size * (1 + mean_degree / 2))
    seed = int(as_generator(rng).integers(2**63))
    graph = nx.fast_gnp_random_graph(size, mean_degree / max(size - 1, 1), seed=seed)
    return as_backend(graph, backend)


def chain(size: int, *, periodic: bool = False, backend: Backend = "networkx") -> AnyGraph:
    """Nodes in a row, one unit apart in `x`.

    Args:
        size: The number of nodes.
        periodic: Whether to join the ends into a ring.
        backend: Which library's graph to return. igraph has the ids in `name`.

    Returns:
        An undirected graph on the nodes 0, 1, 2, ..., with no weights or populations.

    Raises:
        InputError: If `size` is not a whole number from 1.

    Examples:
        >>> list(mn.chain(3).edges)
        [(0, 1), (1, 2)]
    """
    return lattice(1, check_count("size", size, 1), periodic=periodic, backend=backend)


def lattice(
    rows: int, columns: int | None = None, *, periodic: bool = False, backend: Backend = "networkx"
) -> AnyGraph:
    """A square grid, numbered row by row, with nodes one unit apart in `x` and `y`.

    Args:
        rows: The number of rows.
        columns: The number of columns; by default as many as rows.
        periodic: Whether to join opposite sides into a torus.
        backend: Which library's graph to return. igraph has the ids in `name`.

    Returns:
        An undirected graph on the nodes 0, 1, 2, ..., with no weights or populations.

    Raises:
        InputError: If `rows` or `columns` is not a whole number from 1.

    Examples:
        >>> mn.lattice(2, 3).nodes[5]
        {'x': 2.0, 'y': 1.0}
    """
    check_backend(backend)
    rows = check_count("rows", rows, 1)
    columns = rows if columns is None else check_count("columns", columns, 1)
    _require_room(3 * rows * columns)
    grid = nx.grid_2d_graph(rows, columns, periodic=check_flag("periodic", periodic))
    for (row, column), attributes in grid.nodes(data=True):
        attributes.update(x=float(column), y=float(row))
    return as_backend(nx.convert_node_labels_to_integers(grid), backend)


def _require_room(elements: float) -> None:
    require_memory(elements * _BYTES_AN_ELEMENT, "This graph", "Ask for a smaller one.")


def _power_law(
    size: int, exponent: float, least: int, most: int | None, rng: np.random.Generator
) -> Ints:
    check_number("exponent", exponent, 0)
    least = check_count("min_degree", least, 1)
    most = max(math.isqrt(size), least) if most is None else check_count("max_degree", most, least)
    if most >= size:
        raise InputError(f"A degree of {most} needs more than {size} nodes. Raise ⟪size⟫.")
    _require_room(size)
    values = np.arange(least, most + 1)
    log_weights = -exponent * np.log(values)

    def draw(among: Ints, count: int) -> Ints:
        weights = np.exp(log_weights[among] - log_weights[among].max())
        return rng.choice(values[among], count, p=weights / weights.sum())

    degrees = draw(np.arange(len(values)), size)
    if degrees.sum() % 2 and most > least:
        node = rng.integers(size)
        degrees[node] = draw(np.flatnonzero(values % 2 != degrees[node] % 2), 1)[0]
    return degrees

"""Airport networks: the bundled one of the United States, and OpenFlights' of the world."""

import os
from importlib import resources
from pathlib import Path

import networkx as nx

from mobnet._support.checks import check_number
from mobnet._support.files import as_path
from mobnet._support.types import AnyGraph, Backend, FilePath
from mobnet.errors import InputError
from mobnet.io.openflights import read_openflights
from mobnet.io.reading import read_graph
from mobnet.networks.convert import as_backend, check_backend
from mobnet.networks.populations import with_populations

_COMMIT = "5a0360255a5a2ff2b9f1e9cb199716da68a8a33f"
_OPENFLIGHTS_URL = f"https://raw.githubusercontent.com/jpatokal/openflights/{_COMMIT}/data/"
_SHA256 = {
    "airports.dat": "9387cdb38df5bd664da823f8ccb69fdd9b33a1888f5b7cca09c34a3cd9ff59f9",
    "routes.dat": "bd373706238134f619c624c606dccc74c05c2582a977c489c81de501735f2390",
}
_TIMEOUT_SECONDS = 30


def us_airports(mean_population: float = 1000, *, backend: Backend = "networkx") -> AnyGraph:
    """The domestic flights of the United States in July 2026: 352 airports, 6,022 directed pairs.

    The data is bundled and in the public domain. It comes from OurAirports and the Bureau of
    Transportation Statistics.

    Args:
        mean_population: The mean number of people in a node. Populations are not real ones: they
            are in proportion to each airport's strength.
        backend: Which library's graph to return. igraph has the ids in `name`.

    Returns:
        A graph whose ids are IATA codes and whose `weight` is the number of carriers on a route.
        Nodes have `label`, `city`, `latitude`, `longitude` and `population`.

    Raises:
        InputError: If `mean_population` is not above 0.

    Examples:
        >>> G = mn.datasets.us_airports()
        >>> len(G), G.nodes["JFK"]["city"]
        (352, 'New York')
    """
    _check_mean(mean_population)
    check_backend(backend)
    graph = read_bundled("us_routes.csv", "us_airports.csv")
    graph.graph["name"] = "US airports, July 2026"
    graph.graph["credit"] = "OurAirports; US Bureau of Transportation Statistics. Public domain."
    return as_backend(with_populations(graph, "strength", mean=mean_population), backend)


def openflights(
    mean_population: float = 1000,
    *,
    cache: FilePath | None = None,
    url: str | None = None,
    backend: Backend = "networkx",
) -> AnyGraph:
    """The world's airline routes from OpenFlights.org: 3,214 airports, 36,907 directed pairs.

    The first call downloads two pinned files (3.5 MB), checks their hashes and keeps them. The
    data is under the Open Database License, which asks you to credit OpenFlights.

    Args:
        mean_population: The mean number of people in a node. Populations are not real ones: they
            are in proportion to each airport's strength.
        cache: The folder that keeps `airports.dat` and `routes.dat`. By default it is
            `openflights` in `$MOBNET_CACHE`, or else in the user's cache folder for mobnet.
        url: The address of a mirror's folder with the same two files.
        backend: Which library's graph to return. igraph has the ids in `name`.

    Returns:
        The graph of `read_openflights`, with a `population` on each node.

    Raises:
        InputError: If a file cannot be fetched, or its hash is not the pinned one.
    """
    _check_mean(mean_population)
    check_backend(backend)
    folder = _default_cache() if cache is None else as_path(cache)
    base = (url or _OPENFLIGHTS_URL).rstrip("/")
    graph = read_openflights(*(_fetch(name, base, folder) for name in _SHA256))
    graph.graph["name"] = "OpenFlights"
    graph.graph["credit"] = "OpenFlights.org. Open Database License."
    return as_backend(with_populations(graph, "strength", mean=mean_population), backend)


def read_bundled(edges: str, nodes: str) -> nx.DiGraph:
    """The network in two of the tables that come with the package."""
    data = resources.files("mobnet.datasets") / "data"
    with resources.as_file(data / edges) as routes, resources.as_file(data / nodes) as airports:
        return read_graph(routes, nodes=airports)


def _check_mean(mean_population: float) -> None:
    check_number("mean_population", mean_population, high=1e12, above=0)


def _default_cache() -> Path:
    import pooch

    return as_path(os.environ.get("MOBNET_CACHE") or pooch.os_cache("mobnet")) / "openflights"


def _fetch(name: str, base: str, folder: Path) -> Path:
    import pooch

    logger = pooch.get_logger()
    was_disabled, logger.disabled = logger.disabled, True  # Library calls print nothing.
    try:
        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
        known_hash = f"sha256:{_SHA256[name]}"
        return Path(
            pooch.retrieve(f"{base}/{name}", known_hash, name, folder, downloader=downloader)
        )
    except (OSError, ValueError) as error:
        is_other_file = "hash" in str(error).lower() and not isinstance(error, OSError)
        cause = "its SHA-256 hash is not the pinned one" if is_other_file else type(error).__name__
        addresses = " and ".join(f"{base}/{each}" for each in _SHA256)
        raise InputError(
            f"Could not fetch OpenFlights' {name} ({cause}). Download {addresses} into {folder}, "
            "or give your own copies to read_openflights."
        ) from error
    finally:
        logger.disabled = was_disabled

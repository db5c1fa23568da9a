"""The bundled network with real populations and passengers a day."""

from mobnet._support.types import AnyGraph, Backend
from mobnet.datasets.airports import read_bundled
from mobnet.networks.convert import as_backend, check_backend
from mobnet.networks.traffic import with_traffic

_PASSENGERS, _DAYS = 650e6, 366  # A round figure for the domestic passengers of 2008, a leap year.


def us_air_travel(*, backend: Backend = "networkx") -> AnyGraph:
    """Domestic air travel in the United States, with real populations and passengers a day.

    The data is bundled. Weights are 2008's counted flights, scaled to 650 million passengers in
    the year: every flight carries as many, so routes of small aircraft are overstated.
    Populations are the catchments of GeoNames' towns, brought to each state's population in 2016.

    Args:
        backend: Which library's graph to return. igraph has the ids in `name`.

    Returns:
        A graph whose ids are IATA codes and whose `weight` is passengers a day. Nodes have
        `label`, `city`, `latitude`, `longitude` and `population`. The graph has `name`, `credit`
        and the `time_unit` `"day"`.

    Raises:
        InputError: If `backend` is neither "networkx" nor "igraph".

    Examples:
        >>> G = mn.datasets.us_air_travel()
        >>> G.nodes["ORD"]["city"], round(G.size(weight="weight"))
        ('Chicago', 1775956)
    """
    check_backend(backend)
    graph = read_bundled("us_air_travel_flights.csv", "us_air_travel_airports.csv")
    graph.graph["name"] = "US air travel, 2008"
    graph.graph["credit"] = (
        "US Bureau of Transportation Statistics, Federal Aviation Administration and Census "
        "Bureau, by way of vega-datasets. Populations derived from GeoNames (geonames.org), "
        "CC BY 4.0."
    )
    return as_backend(with_traffic(graph, period=_DAYS, total=_PASSENGERS), backend)

"""`mobnet convert`."""

from pathlib import Path
from typing import Annotated, cast, get_args

import typer

from mobnet._support.checks import check_choice, counted
from mobnet.cli.building import Building
from mobnet.cli.flags import Json, flag, with_flags
from mobnet.cli.output import emit
from mobnet.cli.reading import Reading, load_network
from mobnet.errors import InputError
from mobnet.io.writing import check_graph_suffix, write_graph
from mobnet.networks import null_models


@with_flags
def convert(
    network: Annotated[
        Path, typer.Argument(help="A graph file, a table, or a folder with OpenFlights' files.")
    ],
    out: Annotated[Path, typer.Argument(help="The file to write. Its suffix gives the format.")],
    reading: Reading,
    building: Building,
    nodes_out: Path | None = flag("Also write the node table here.", "FILE"),
    null_model: str | None = flag("Randomise it, keeping degree, strength or links.", "KEEP"),
    rng: int | None = flag("The random seed of --null-model; default 1.", min=0),
    as_json: Json = False,
) -> None:
    """Convert a network, or a table of places, to another format.

    OUT ends in .graphml, .gexf, .gml, .net, .csv, .tsv, .txt, .edgelist, .xlsx, .parquet or, for
    places, .geojson; then in .gz to gzip it.

    \b
    Examples:
      mobnet convert flights.csv flights.graphml --nodes airports.csv
      mobnet convert year.csv day.graphml --nodes airports.csv --period 365 --catchments towns.csv
      mobnet convert outbreak.graphml outbreak.gexf
      mobnet convert day.graphml rewired.graphml --null-model degree --rng 1
      mobnet convert roads.gml edges.csv --nodes-out nodes.csv
      mobnet convert census.xlsx places.csv --id Code --population Residents
    """
    check_graph_suffix(out)
    if null_model is not None:
        check_choice("--null-model", null_model, get_args(null_models.Keep))
    elif rng is not None:
        raise InputError("--rng belongs to --null-model. Give that too, or leave it out.")
    graph, done = building.apply(
        load_network(network, reading, building.per_capita or None), reading
    )
    if null_model is not None:
        seed = 1 if rng is None else rng
        graph = null_models.null_model(graph, cast(null_models.Keep, null_model), rng=seed)
        done.append(f"This is a random network that keeps the {null_model}, from the seed {seed}.")
    write_graph(graph, out, nodes=nodes_out)
    files = [str(path) for path in (out, nodes_out) if path is not None]
    nodes, edges, directed = len(graph), graph.number_of_edges(), graph.is_directed()
    size = f"{counted(nodes, 'node')} and {counted(edges, 'directed edge' if directed else 'edge')}"
    result = {"nodes": nodes, "edges": edges, "directed": directed, "files": files}
    result |= {"assumptions": done} if done else {}
    emit(result, [*done, f"Wrote {size} to {' and '.join(files)}."], as_json=as_json)

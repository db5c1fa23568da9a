"""`write_graph`: any graph in the format that a file's name asks for."""

import re
from collections import Counter
from typing import Any

from mobnet._support.checks import counted, listed, warn
from mobnet._support.files import as_path
from mobnet._support.types import AnyGraph, FilePath
from mobnet.errors import InputError
from mobnet.io.catalogue import FORMAT_OF_SUFFIX, FORMATS
from mobnet.io.files.sources import check_suffix, collector_paused, suffix_of
from mobnet.io.graphs.contents import Columns, Contents, contents_of, unique_names, write_lines
from mobnet.io.tables.cells import number_text
from mobnet.io.tables.edge_tables import EDGE_LIST_HEADER, ESCAPED_ID, GEPHI_COLUMNS
from mobnet.io.tables.writing import TABLE_SUFFIXES, write_columns
from mobnet.networks.convert import holds_rates

_PLAIN_ID = re.compile("[^\\s,;|\"'#%=+@\x00-\x1f\ud800-\udfff]+")


def write_graph(graph: AnyGraph, path: FilePath, *, nodes: FilePath | None = None) -> None:
    """Write a graph in the format of the file's suffix.

    `.graphml`, `.gexf` and `.gml` keep everything. `.csv`, `.tsv`, `.txt` and `.parquet` hold an
    edge table with Gephi's columns, and `.xlsx` holds both an edge and a node table. `.net` (Pajek)
    and `.edgelist` hold ids and weights. A warning names whatever a format leaves out.

    Args:
        graph: Any networkx or igraph graph. `weight` is the traffic on an edge.
        path: The file, gzipped if its name ends in `.gz`. A failure leaves any old one whole.
        nodes: A second file for the node table, in any format of `write_table`.

    Raises:
        InputError: If a suffix is unknown or needs an extra that is not installed, a file cannot be
            written, or the format cannot hold the ids.

    Examples:
        >>> G = mn.with_populations(mn.chain(3), by="uniform")
        >>> mn.write_graph(G, "edges.csv", nodes="nodes.csv")
        >>> mn.read_graph("edges.csv", nodes="nodes.csv").nodes["2"]["population"]
        1000
    """
    kind = FORMATS[FORMAT_OF_SUFFIX[check_graph_suffix(path)]]
    if nodes is not None:
        check_suffix(nodes, TABLE_SUFFIXES)
        if as_path(nodes).resolve() == as_path(path).resolve():
            raise InputError(f"The graph and its node table cannot both go to {path}.")
    with collector_paused():
        if kind.write:
            kind.write(graph, path)
        else:
            _write_edges(contents_of(graph), path, has_node_table=nodes is not None)
        if nodes is not None:
            write_columns({"nodes": _node_table(contents_of(graph))}, nodes)
    if holds_rates(graph) and not kind.keeps_attributes:
        warn(f"{path} cannot say that its weights are per capita, and models count people.")


def check_graph_suffix(path: FilePath) -> str:
    """The suffix of `path`, which must be one that `write_graph` knows."""
    return check_suffix(path, FORMAT_OF_SUFFIX)


def _write_edges(contents: Contents, path: FilePath, *, has_node_table: bool) -> None:
    suffix = suffix_of(path)
    if not contents.ends and not has_node_table and suffix != ".edgelist":
        write_columns({"nodes": _node_table(contents)}, path)
        return
    if suffix == ".geojson":
        raise InputError(
            f"{path} could hold the nodes but no edges. Name it in ⟪write_graph(nodes=)⟫."
        )
    if suffix == ".xlsx":
        write_columns({"edges": _edge_table(contents), "nodes": _node_table(contents)}, path)
        return
    if suffix == ".edgelist":
        _write_edge_list(contents, path)
    else:
        write_columns({"edges": _edge_table(contents)}, path)
    isolated = len(contents.ids) - len({at for ends in contents.ends for at in ends})
    lost = [counted(isolated, "isolated node")] if isolated else []
    lost += [f"the node attributes {listed(contents.nodes)}"] if contents.nodes else []
    if lost and not has_node_table:
        warn(
            f"{path} holds edges only, so it lacks {' and '.join(lost)}. Keep them with "
            "⟪write_graph(nodes=)⟫."
        )


def _id_texts(contents: Contents) -> list[str]:
    texts = [str(node) for node in contents.ids]
    counts = Counter(text.strip() for text in texts)
    pairs = zip(contents.ids, texts, strict=True)
    if alike := [node for node, text in pairs if counts[text.strip()] > 1 or not text.strip()]:
        raise InputError(
            f"In a table the ids {listed(alike)} would be blank or alike. Use GraphML."
        )
    return texts


def _beside(own: Columns, attributes: Columns) -> Columns:
    names = unique_names(attributes, own, fold=True)
    return own | dict(zip(names, attributes.values(), strict=True))


def _node_table(contents: Contents) -> Columns:
    return _beside({"id": list(_id_texts(contents))}, contents.nodes)


def _edge_table(contents: Contents) -> Columns:
    ids = _id_texts(contents)
    if "weight" in contents.edges and (absent := contents.weights.count(None)):
        warn(f"Wrote 1 for {counted(absent, 'edge')} with a missing or NaN weight.")
    columns: tuple[list[Any], ...] = (
        [ids[source] for source, _ in contents.ends],
        [ids[target] for _, target in contents.ends],
        ["Directed" if contents.directed else "Undirected"] * len(contents.ends),
        [1.0 if weight is None else weight for weight in contents.weights],
    )
    others = {
        ESCAPED_ID.format(name) if name.lower() == "id" else name: column
        for name, column in contents.edges.items()
        if name != "weight"
    }
    return _beside(dict(zip(GEPHI_COLUMNS, columns, strict=True)), others)


def _write_edge_list(contents: Contents, path: FilePath) -> None:
    if unfit := [text for text in _id_texts(contents) if not _PLAIN_ID.fullmatch(text)]:
        raise InputError(f"A plain edge list cannot hold the ids {listed(unfit)}. Use .csv.")
    sources, targets, _, weights, *others = _edge_table(contents).values()
    rows = zip(sources, targets, map(number_text, weights), strict=True)
    write_lines(path, [EDGE_LIST_HEADER, *map(" ".join, rows)])
    lost = (
        [] if contents.directed else ["say that it is undirected (read it with ⟪directed=False⟫)"]
    )
    lost += ["hold edge attributes"] if others else []
    if lost:
        warn(f"{path} cannot {', or '.join(lost)}. A .csv file can.")

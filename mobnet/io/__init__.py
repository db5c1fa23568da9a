"""Tables and graph files, in and out."""

from mobnet.io.gexf import write_gexf
from mobnet.io.graphml import write_graphml
from mobnet.io.openflights import read_openflights
from mobnet.io.places import read_distances, read_places
from mobnet.io.reading import read_graph
from mobnet.io.table_writing import write_table
from mobnet.io.writing import write_graph

__all__ = [
    "read_distances",
    "read_graph",
    "read_openflights",
    "read_places",
    "write_gexf",
    "write_graph",
    "write_graphml",
    "write_table",
]

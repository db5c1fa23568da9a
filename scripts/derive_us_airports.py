"""Derive the two tables of `datasets.us_airports()` from the bokeh-sampledata package.

pip install bokeh-sampledata==2026.3
python scripts/derive_us_airports.py [FOLDER]
"""

import sys
from importlib.metadata import version
from pathlib import Path

from bokeh_sampledata.airport_routes import airports, routes

SOURCE_VERSION = "2026.3"
DATA = Path(__file__).parents[1] / "mobnet" / "datasets" / "data"


def derive(folder: Path) -> None:
    code_of = airports.set_index("AirportID")["IATA"]
    edges = (
        routes.assign(
            source=routes["SourceID"].map(code_of), target=routes["DestinationID"].map(code_of)
        )
        .groupby(["source", "target"], dropna=False)["AirlineID"]
        .nunique()
        .reset_index(name="weight")
    )
    served = airports[airports["IATA"].isin({*edges["source"], *edges["target"]})]
    names = {
        "IATA": "id",
        "Name": "label",
        "City": "city",
        "Latitude": "latitude",
        "Longitude": "longitude",
    }
    nodes = served[list(names)].rename(columns=names).sort_values("id").round(4)
    nodes.to_csv(folder / "us_airports.csv", index=False, lineterminator="\n")
    edges.to_csv(folder / "us_routes.csv", index=False, lineterminator="\n")
    print(f"{len(nodes):,} airports and {len(edges):,} directed pairs are in {folder}")


if __name__ == "__main__":
    if version("bokeh-sampledata") != SOURCE_VERSION:
        sys.exit(f"The tables come from bokeh-sampledata {SOURCE_VERSION}. Install that version.")
    derive(Path(sys.argv[1]) if len(sys.argv) > 1 else DATA)

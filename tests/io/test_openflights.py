import pytest

import mobnet as mn
from tests.io.helpers import everything, quietly, weights

AIRPORTS = """\
1,"North, Field","Nor","Erewhon","NAN","ENOR",60.5,10.5,10,1,"E","Europe/Oslo","airport","x"
2,"Süd","","Erewhon",\\N,"ESUD",50.5,12.5,10,1,"E",\\N,"airport","x"
3,"Old","Ost","Erewhon","OST",\\N,51.5,13.5,5,1,"E",\\N,"airport","x"
4,"New","Ost","Erewhon","OST","EOST",51.6,13.6,5,1,"E",\\N,"airport","x"
"""
ROUTES = """\
AA,1,NAN,1,XXX,2,,0,737
BB,2,NAN,1,XXX,2,Y,0,
BB,2,OST,3,NAN,1,,0,320 737
BB,2,NAN,\\N,OST,3,,0,320
BB,2,NAN,1,OST,99,,0,320
"""


def test_routes_join_airports_by_id(file, tmp_path):
    files = file(AIRPORTS, "airports.dat"), file(ROUTES, "routes.dat")
    with pytest.warns(mn.MobnetWarning, match="left out 2 routes"):
        graph = mn.read_openflights(*files)
    assert weights(graph) == {("NAN", "ESUD"): 2, ("3", "NAN"): 1}
    assert graph.nodes["ESUD"] == {
        "openflights_id": "2", "label": "Süd", "country": "Erewhon", "icao": "ESUD",
        "latitude": 50.5, "longitude": 12.5,
    }  # fmt: skip
    assert everything(quietly(mn.read_graph, tmp_path)) == everything(graph)


def test_ids_that_pandas_saved_as_floats(file):
    graph = mn.read_openflights(file(AIRPORTS, "a"), file("AA,1,NAN,1.0,XXX,2.0,,0,737\n"))
    assert weights(graph) == {("NAN", "ESUD"): 1}


def test_swapped_or_cut_files(file):
    with pytest.raises(mn.InputError, match=r"not OpenFlights' airports\.dat"):
        mn.read_openflights(file(ROUTES, "r"), file(AIRPORTS, "a"))
    with pytest.raises(mn.InputError, match=r"line 5: .*cut off"):
        mn.read_openflights(file(AIRPORTS, "a"), file(ROUTES[:-9], "r"))

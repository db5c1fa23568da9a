import hashlib
import socket
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest

import mobnet as mn
from mobnet.datasets import airports

FILES = {
    "airports.dat": b'1,"N","N","E","NOR","ENOR",60,10\n2,"S","S","E","SUD","ESUD",50,12\n',
    "routes.dat": b"AA,1,NOR,1,SUD,2,,0,737\n",
}


@pytest.fixture(autouse=True)
def closed_url(monkeypatch, tmp_path):
    """Make the default address a loopback port that is ours and takes no connection."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("MOBNET_CACHE", str(tmp_path / "cache"))
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{reserved.getsockname()[1]}"
        monkeypatch.setattr(airports, "_OPENFLIGHTS_URL", url)
        yield url


@pytest.fixture
def mirror(monkeypatch, tmp_path):
    """A server on loopback with two small files, whose hashes are the pinned ones."""
    for name, content in FILES.items():
        (tmp_path / name).write_bytes(content)
        monkeypatch.setitem(airports._SHA256, name, hashlib.sha256(content).hexdigest())
    monkeypatch.setattr(SimpleHTTPRequestHandler, "log_message", lambda *_: None)
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)
    ) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_us_airports():
    graph = mn.datasets.us_airports(mean_population=5000)
    assert (len(graph), len(graph.edges)) == (352, 6022)
    people = np.array([count for _, count in graph.nodes(data="population")])
    strength = np.array([total for _, total in graph.degree(weight="weight")])
    assert people == pytest.approx(5000 * strength / strength.mean(), abs=0.5)
    assert graph.nodes["JFK"]["latitude"] == pytest.approx(40.64, abs=0.01)
    with pytest.raises(mn.InputError, match="mean_population"):
        mn.datasets.us_airports(0)


def test_openflights_is_fetched_once_and_in_silence(mirror, capfd, caplog):
    fetched = mn.datasets.openflights(50, url=mirror)
    assert dict(fetched.nodes(data="population")) == {"NOR": 50, "SUD": 50}
    assert list(mn.datasets.openflights().edges) == [("NOR", "SUD")]
    assert capfd.readouterr() == ("", "")
    assert not caplog.records


def test_a_file_with_another_hash_is_not_kept(mirror, tmp_path):
    (tmp_path / "routes.dat").write_text("changed")
    with pytest.raises(mn.InputError, match=r"routes\.dat \(its SHA-256"):
        mn.datasets.openflights(url=mirror, cache=tmp_path / "own")
    assert [path.name for path in (tmp_path / "own").iterdir()] == ["airports.dat"]


def test_offline_it_says_what_to_download(closed_url, tmp_path):
    with pytest.raises(mn.InputError) as failure:
        mn.datasets.openflights()
    for part in (f"{closed_url}/airports.dat", f"{closed_url}/routes.dat", str(tmp_path / "cache")):
        assert part in str(failure.value)


def test_the_pinned_hashes_are_those_of_the_public_files(public_data):
    for name, pinned in airports._SHA256.items():
        assert (
            hashlib.sha256((public_data / "openflights" / name).read_bytes()).hexdigest() == pinned
        )

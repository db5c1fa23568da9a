"""Each paper's script runs, draws its figures, and prints numbers that theory confirms."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::mobnet.MobnetWarning")]
NUMBER = r"\d[\d.]*(?:e[-+]\d+)?"


@pytest.fixture
def printed(tmp_path, monkeypatch, capsys):
    def run(paper, *flags):
        script = Path(__file__).parents[1] / "examples" / "papers" / f"{paper}.py"
        monkeypatch.setattr(sys, "argv", [paper, "--quick", *(flags or ["--out", str(tmp_path)])])
        runpy.run_path(str(script), run_name="__main__")
        plt.close("all")
        assert flags or list(tmp_path.glob("*.png"))
        return capsys.readouterr().out

    return run


def rows(text, heading, count):
    """The numbers in the lines that follow the one with this heading."""
    lines = text[text.index(heading) :].splitlines()[1 : count + 1]
    return np.array([re.findall(NUMBER, line) for line in lines], dtype=float)


def test_meloni(printed):
    """Runs take off around the critical rate, as predicted to 0.03 and the noise of three runs."""
    text = printed("meloni")
    plane = rows(text, "r0   rate", 8)[:, 3:5]  # D/V without behaviour, and with it.
    assert plane[0].max() < 0.05 and plane[-1].min() > 0.95
    _, rates, simulated, predicted = rows(text, "diseased_fraction", 6).T
    critical = float(re.search(f"critical rate ({NUMBER})", text)[1])
    assert rates / critical == pytest.approx([0.25, 0.5, 1, 2, 4, 8], rel=0.03)
    assert simulated[:2].max() < 0.05 < 0.3 < simulated[-1]
    # A run dies out early, or else reaches at most all nodes.
    assert (abs(simulated - predicted) < 0.03 + 2 * np.sqrt(predicted * (1 - predicted) / 3)).all()


def test_meloni_with_retraced_routes(printed):
    text = printed("meloni", "--retrace")
    assert len(re.findall("(Synthetic|Airports), SE?IR, retraced", text)) == 8
    shifts = np.array(re.findall(f"factor of ({NUMBER}) ± ({NUMBER})", text), dtype=float)
    assert len(shifts) == 2 and (shifts[:, 0] - shifts[:, 1] > 1).all()  # Avoidance raises it.


def test_belik(printed):
    omega, simulated, chain, formula, _, diffusion = rows(printed("belik"), "ω  ", 4).T
    assert chain[1:] == pytest.approx([1.037, 1.232, 1.259], abs=1e-3)
    assert formula == pytest.approx(2 * omega * np.sqrt(3) / (1 + 3 * omega), abs=1e-3)
    assert diffusion == pytest.approx(np.sqrt(2 * omega), abs=1e-3)
    assert ((0.75 * chain < simulated) & (simulated < chain)).all()  # Whole people are slower.


def test_skufca(printed):
    text = printed("skufca")
    index, infected, susceptible, _ = rows(text, "vacation index V", 5)[[0, 2, 3, 4]].T
    assert index.tolist() == [0.01, 1, 10, 100]
    assert infected == pytest.approx([1.23e-5, 1.49e-5, 3.89e-5, 9.29e-5], abs=5e-8)
    assert susceptible == pytest.approx([0.20, 0.27, 0.56, 0.83], abs=0.006)
    both_ways = rows(text[text.index("two moves") :], "vacation index V", 5)[:, 1]
    assert both_ways[0] > both_ways[1] and both_ways[2] < both_ways[3]  # The paper's dip.
    assert 20 <= int(re.search(r"trips of (\d+) days", text)[1]) <= 50


def test_simini(printed, public_data):
    text = printed("simini")
    assert re.findall(f"R\\^({NUMBER})", text) == ["2.000", "1.000"] * 2
    plain, selective = map(float, re.findall(NUMBER, re.search("CPC: .*", text)[0]))
    assert 0.5 < plain < selective
    assert 1.2e-6 < float(re.search(f"1−λ = ({NUMBER})", text)[1]) < 1.2e-4  # The paper: 1.2e-5.


def test_siminis_fit_within_a_range_finds_the_exponent_there():
    script = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "papers" / "simini.py"))
    rng = np.random.default_rng(0)
    people, km = rng.uniform(1, 9, 30), rng.uniform(10, 200, (30, 30))
    flows = rng.uniform(1, 9, (30, 1)) * people * km ** np.where(km < 100, -3.5, -2)
    found = [script["fitted_exponent"](flows, people, km, part) for part in (km < 100, km >= 100)]
    assert found == pytest.approx([3.5, 2], abs=1e-4)

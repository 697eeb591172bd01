"""The studies in examples/ agree with their theories, and the manual's code runs."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import stokeslab

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.filterwarnings("error::stokeslab.StokesWarning")


def study(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def test_microrollers_ride_on_their_mean_flow():
    results = study("microrollers")
    assert len(results["speeds"]) == 3
    for area_fraction, speed in results["speeds"].items():
        # The theory leaves out terms of the order of the area fraction, and 100 rollers scatter.
        assert speed == pytest.approx(results["theory"](area_fraction), rel=0.15)


def test_boomerangs_come_to_lie_flat():
    results = study("boomerangs")
    assert results["tilts"][0].mean() > 20 and results["tilts"][-1].max() < 0.5
    assert np.allclose(results["centres"][-1, :, 2], results["resting_height"], rtol=1e-3)


def test_trapped_beads_are_anticorrelated():
    results = study("optical_traps")
    # Over 5,000 relaxation times a correlation scatters by 0.016.
    assert results["variance"] == pytest.approx(1, abs=0.04)
    assert np.allclose(results["measured"], results["theory"], rtol=0, atol=0.04)


def test_the_first_experiment_meets_its_theory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    stokeslab.run_scenario(ROOT / "examples/silica.toml", "silica", {"run.steps": 2000})
    results = study("silica")
    assert abs(results["height"] - results["expected_height"]) < 3 * results["height_error"]
    # The scenario's tolerance is 1e-2 of a free bead's mobility.
    bound = 3 * results["diffusion_error"] + 1e-2 * results["bulk"]
    assert abs(results["diffusion"] - results["expected_diffusion"]) < bound < 0.05 * results["bulk"]
    assert (tmp_path / "silica.png").exists()


def test_the_manuals_code_runs(tmp_path, monkeypatch):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks), names)
    assert names["summary"]["steps"] == 20 and (tmp_path / "run.gsd").exists()

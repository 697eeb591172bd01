import gzip
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import stokeslab

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_a_scenario_writes_what_numpy_and_ase_read(tmp_path):
    import ase.io

    settings = {"run.steps": 40, "particles.count": np.int64(7), "forces.wall": {"strength": 3.0, "range": 0.3}}
    assert stokeslab.run_scenario(EXAMPLES / "sedimentation.toml", tmp_path, settings)["frames"] == 3
    positions, frames = np.load(tmp_path / "positions.npy"), ase.io.read(tmp_path / "trajectory.xyz", ":")
    assert positions.shape == (3, 7, 3) and np.array_equal([frame.positions for frame in frames], positions)
    assert np.array_equal(stokeslab.read_particles(tmp_path / "final.csv").positions, positions[-1])


def test_the_module_is_the_command_too(tmp_path):
    def command(*arguments):
        return subprocess.run([sys.executable, "-m", "stokeslab", *arguments], capture_output=True, text=True)

    scenario = EXAMPLES / "sedimentation.toml"
    done = command("run", scenario, "--set", "run.steps=2", "--out", tmp_path / "command", "--json")
    assert json.loads(done.stdout) == stokeslab.run_scenario(scenario, tmp_path / "python", {"run.steps": 2})
    failed = command("run", tmp_path / "missing.toml")
    assert failed.returncode == 1 and failed.stderr.startswith("error: ")
    assert command("--bogus").returncode == 2


def test_a_dictionary_is_a_scenario(tmp_path):
    scenario = {
        "run": {"steps": 1, "dt": 0.5, "seed": None},
        "mobility": {"geometry": "direct", "radius": np.float32(2)},
        "particles": {"positions": np.zeros((1, 3))},
        "forces": {"gravity": 12 * np.pi},
    }
    assert stokeslab.run_scenario(scenario, tmp_path / "a", {"run.steps": 4})["mean_height"] == pytest.approx(-2)
    with pytest.raises(stokeslab.StokesError, match='nearest valid one is "gravity"'):
        stokeslab.run_scenario(scenario | {"forces": {"gravty": 1}}, tmp_path / "b")
    with pytest.raises(stokeslab.StokesError, match=r"run\.dt"):
        stokeslab.run_scenario(scenario, tmp_path / "b", {"run.dt": -1})
    assert not (tmp_path / "b").exists()


def test_a_gzipped_data_file_keeps_its_ids_types_images_and_bonds(tmp_path):
    text = """A dimer

2 atoms
1 bonds
2 atom types
1 bond types
0 10 xlo xhi
0 10 ylo yhi
0 5 zlo zhi

Atoms # bond

7 1 2 0.5 1 2 1 0 0
3 1 1 9.5 1 2 0 0 0

Bonds

1 1 3 7
"""
    (tmp_path / "dimer.data.gz").write_bytes(gzip.compress(text.encode()))
    dimer = stokeslab.read_particles(tmp_path / "dimer.data.gz")
    assert dimer.positions[:, 0].tolist() == [10.5, 9.5] and dimer.images[:, 0].tolist() == [1, 0]
    assert (dimer.ids.tolist(), dimer.types.tolist(), dimer.bonds.tolist()) == ([7, 3], ["2", "1"], [[1, 0]])

"""NumPy itself reads the arrays that the command writes."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

RING = str(Path(__file__).parents[2] / "examples" / "ring.csv")
SYSTEM = ["--geometry", "wall", "--box", "32", "32", "--z", "0", "8", "--radius", "1", "--backend", "cpu"]


@pytest.mark.parametrize("job", [["mobility"], ["flow", "--samples", "2", "3", "4"]])
def test_an_array_holds_the_numbers_of_the_table(job, tmp_path):
    for name in ["out.csv", "out.npy"]:
        subprocess.run([sys.executable, "-m", "stokeslab", *job, RING, *SYSTEM, "-o", tmp_path / name], check=True)
    array, table = np.load(tmp_path / "out.npy"), np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)
    if job[0] == "flow":
        assert array.shape == (2, 3, 4, 7)
        # In the table, x runs fastest.
        array = array.reshape(24, 7, order="F")
    assert np.array_equal(array, table)

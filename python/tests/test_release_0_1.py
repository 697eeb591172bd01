"""A program written against release 0.1, and the numbers that this release gave for it.

Neither may change: they show that what users wrote still works. release_0_1.json holds the numbers.
"""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
import stokeslab
from stokeslab.libmobility import DPStokes, NBody

POSITIONS = np.array([[1.0, 2.0, 1.5], [4.0, 2.5, 2.5]])
FORCES = np.array([[1.0, 0.5, -0.25], [-1.0, -0.5, 0.25]])
TORQUES = FORCES[:, ::-1]

SCENARIO = """
run = { steps = 2, dt = 0.1, output_every = 2 }
fluid = { kbt = 0.1 }
mobility = { geometry = "wall", box = [10, 10], z = [0, 5], radius = 1.0, backend = "cpu" }
particles = { positions = [[1, 1, 2], [5, 5, 3]] }
forces = { gravity = 1.0 }
"""


def any_mobility(mobility):
    assert isinstance(mobility, stokeslab.Mobility)
    mobility.set_positions(positions=POSITIONS.ravel().tolist())
    motion = mobility.apply(forces=FORCES, torques=TORQUES)
    assert isinstance(motion, stokeslab.Velocities) and motion._fields == ("linear", "angular")
    forces, torques, iterations, residual = mobility.resistance(*motion, tolerance=1e-12, max_iterations=99)
    assert iterations > 0 and residual < 1e-11 and mobility.resistance(linear=motion.linear).torques is None
    return [
        *motion,
        *mobility.noise(kbt=2, dt=0.5, seed=1),
        mobility.noise(kbt=2, dt=0.5, seed=1, step=3).linear,
        mobility.drift(kbt=2, seed=1).linear,
        mobility.brownian_step(FORCES, TORQUES, kbt=1, dt=0.01, seed=1, step=4).linear,
        forces,
        torques,
        mobility.matrix()[0],
        mobility.as_linear_operator() @ np.ones(12),
    ]


def solver(_):
    return any_mobility(stokeslab.Solver("wall", (8, 9), [0, 4], viscosity=2, torques=True, backend="cpu"))


def direct_sum(_):
    return any_mobility(stokeslab.DirectSum(radius=0.9, viscosity=2, wall=-0.5, torques=True))


def options(_):
    velocities = []
    for settings in [
        {"geometry": "slit", "kernel": "es4", "mean_flow": "no-flux"},
        {"geometry": "open", "kernel": "es5", "mean_flow": "drop", "precision": "f64"},
        {"geometry": "open", "kernel": "es6", "mean_flow": "allow-net-force", "radius": 0.8},
        {"geometry": "periodic", "mean_flow": "standard", "grid": (16, 16, 16)},
    ]:
        mobility = stokeslab.Solver(box=np.array([8, 8]), z=(0, 8), backend="cpu", **settings)
        mobility.set_positions(POSITIONS)
        linear, angular = mobility.apply(FORCES)
        assert angular is None and settings["geometry"] in repr(mobility)
        velocities.append(linear)
    return velocities


def with_a_tolerance(_):
    mobility = stokeslab.Solver(
        "wall", (8, 8), (0, 3), radius=(1, 1.5), kernel="gaussian", tolerance=1e-5, backend="cpu"
    )
    mobility.set_z_range(low=0, high=5)
    mobility.set_positions(POSITIONS, radii=[1, 1.5])
    return [mobility.apply(FORCES).linear]


def flows(_):
    mobility = stokeslab.Solver("slit", (8, 8), (0, 4), backend="cpu")
    mobility.set_positions(POSITIONS)
    flow, (x, y, z) = mobility.flow(forces=FORCES), mobility.nodes()
    assert isinstance(flow, stokeslab.Flow)
    driven = mobility.flow_from_density(density=np.ones((len(x), len(y), len(z), 3)))
    return [flow.at(points=[[3, 3, 3]]), flow.on_grid(x=[0, 1], y=2, z=[1]), driven.at([0, 0, 1]), z]


def files(folder):
    (folder / "table.txt").write_text("1 2 3 0.5 1 0 0\n4 5 6 0.7 0 1 0\n")
    table = stokeslab.read_particles(folder / "table.txt", columns=["x", "y", "z", "radius", "fx", "fy", "fz"])
    (folder / "frames.xyz").write_text("1\n\nX 1 1 1\n1\n\nX 2 2 2\n")
    last = stokeslab.read_particles(path=str(folder / "frames.xyz"), frame=-1)
    assert table.torques is table.orientations is table.bounds is None
    own = dataclasses.replace(stokeslab.Particles(POSITIONS, None, None, None, None, None), forces=FORCES)
    return [table.positions, table.radii, table.forces, last.positions, own.forces]


def scenario(folder):
    path, out = folder / "study.toml", folder / "out"
    path.write_text(SCENARIO)
    settings = {"run.seed": np.int64(4), "forces.gravity": None, "forces.force": {"mean": np.array([1.0, 0, 0])}}
    stokeslab.run_scenario(path, out, settings)
    with pytest.raises(stokeslab.StokesError):
        stokeslab.run_scenario(path, out, settings)
    stokeslab.run_scenario(path=path, out=str(out), settings=settings, overwrite=True)
    summary = stokeslab.run_scenario(path, out, {**settings, "run.steps": 4}, resume=True)
    keys = ["particles", "steps", "time", "frames", "mean_height", "mean_velocity", "msd_lateral", "z_range"]
    return [np.load(out / "positions.npy"), *(summary[key] for key in keys)]


def libmobility(_):
    direct = NBody(periodicityX="open", periodicityY="open", periodicityZ="single_wall")
    direct.setParameters(algorithm="naive", Nbatch=1, NperBatch=2, wallHeight=0.0, delta=1e-3)
    direct.initialize(viscosity=1.0, hydrodynamicRadius=0.8, includeAngular=True, tolerance=1e-4, seed=2)
    direct.setPositions(positions=POSITIONS.ravel())
    numbers = [*direct.Mdot(forces=FORCES, torques=TORQUES), *direct.sqrtMdotW(prefactor=2), direct.divM(2)[0]]
    numbers.append(direct.LangevinVelocities(dt=0.01, kbt=1, forces=FORCES)[0])
    direct.clean()
    assert direct.precision == "double" and issubclass(stokeslab.StokesError, RuntimeError)
    return numbers


def dpstokes(_):
    grid = DPStokes("periodic", "periodic", "two_walls")
    grid.setParameters(8, 8, 0, 4, False, 1e-3, False)
    grid.initialize(1.0, 1.0)
    grid.setPositions(POSITIONS)
    return [grid.Mdot(FORCES)[0]]


# Each part with how far its numbers may differ: by rounding, by the tolerance it asks for, or in a GPU's f32.
PARTS = {
    solver: 1e-9,
    direct_sum: 1e-9,
    options: 1e-9,
    with_a_tolerance: 1e-5,
    flows: 1e-9,
    files: 0,
    scenario: 1e-9,
    libmobility: 1e-9,
    dpstokes: 1e-6,
}


@pytest.mark.parametrize("part", PARTS)
def test_the_program_gives_the_same_numbers(part, tmp_path):
    stored = json.loads(Path(__file__).with_name("release_0_1.json").read_text())[part.__name__]
    for found, expected in zip(part(tmp_path), stored, strict=True):
        assert np.shape(found) == np.shape(expected)
        assert np.allclose(found, expected, rtol=0, atol=PARTS[part])

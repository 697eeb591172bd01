"""What Python adds to a run of 2,048 Brownian rollers, and what forces and bookkeeping cost beside a product.

    python python/benches/simulation.py target/release/stokeslab

Times are CPU seconds of all threads, the least of several rounds that take turns. Use the same build for the
command and the module. With --wall they are by the clock, which needs a quiet machine.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import stokeslab
from stokeslab import forces

SCENARIO = """
run = { dt = 0.02, seed = 1, output_every = 1000000 }
fluid = { kbt = 0.1 }
mobility = { geometry = "wall", box = [128, 128], z = [0, 9], radius = 1, kernel = "es6", backend = "cpu" }
particles = { count = 2048, region = [[0, 128], [0, 128], [1.2, 2.2]], min_distance = 2 }
[forces]
gravity = 1
torque = { mean = [0, 8, 0] }
wall = { strength = 1, range = 0.2 }
pair = { strength = 1, range = 0.2 }
"""


def rollers(interactions: bool = True) -> stokeslab.Simulation:
    """The same as SCENARIO."""
    grid = {"kernel": "es6", "backend": "cpu"} if interactions else {}
    return stokeslab.Simulation(
        stokeslab.Scatter(2048, [(0, 128), (0, 128), (1.2, 2.2)], min_distance=2),
        radius=1,
        forces=[
            forces.Gravity(1),
            forces.Torque([0, 8, 0]),
            forces.WallRepulsion(1, 0.2),
            forces.PairRepulsion(1, 0.2),
        ],
        geometry="wall",
        box=(128, 128),
        z=(0, 9),
        interactions=interactions,
        kbt=0.1,
        dt=0.02,
        seed=1,
        **grid,
    )


def cpu_time() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def least_times(jobs: list[Callable[[], object]], rounds: int, clock: Callable[[], float]) -> list[float]:
    least = [np.inf] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            began = clock()
            job()
            least[index] = min(least[index], clock() - began)
    return least


def compare_faces(command: str, steps: int, rounds: int, clock: Callable[[], float]) -> None:
    """Whole processes, from their start to their exit."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "rollers.toml").write_text(SCENARIO)
        by_command = [command, "run", folder / "rollers.toml", "--set", f"run.steps={steps}"]
        by_command += ["--out", folder / "run", "--overwrite"]
        by_python = [sys.executable, __file__, command, "--steps", str(steps), "--only-run", folder / "final.npy"]
        jobs = [
            lambda line=line: subprocess.run(line, check=True, capture_output=True) for line in (by_command, by_python)
        ]
        command_time, python_time = least_times(jobs, rounds, clock)
        if not np.array_equal(
            stokeslab.read_particles(folder / "run/final.csv").positions, np.load(folder / "final.npy")
        ):
            sys.exit("The two runs ended differently, so their times cannot be compared.")
    print(f"{steps} steps: the command {command_time:.2f} s, Python {python_time:.2f} s, with equal results")
    print(f"Python / the command: {python_time / command_time:.3f}")


def compare_with_product(rounds: int, clock: Callable[[], float]) -> None:
    """A step without interactions has the forces and all bookkeeping, and its own noise besides."""
    simulation = rollers(interactions=False)
    simulation.run(200, progress=False)
    solver = stokeslab.Solver("wall", (128, 128), (0, 9), torques=True, kernel="es6", backend="cpu")
    solver.set_positions(simulation.positions)
    loads = simulation.loads()
    jobs = [lambda: [solver.apply(*loads) for _ in range(5)], lambda: simulation.run(200, progress=False)]
    products, steps = least_times(jobs, 3 * rounds, clock)
    product, step = products / 5, steps / 200
    print(f"an es6 product {1e3 * product:.2f} ms, forces and bookkeeping {1e3 * step:.3f} ms")
    print(f"forces and bookkeeping / a product: 1 / {product / step:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("command", help="the stokeslab command")
    parser.add_argument("--steps", type=int, default=200)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--wall", action="store_true", help="time by the clock")
    parser.add_argument("--only-run", metavar="FILE", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.only_run:
        simulation = rollers()
        simulation.run(options.steps)
        np.save(options.only_run, simulation.positions)
        return
    clock = time.perf_counter if options.wall else cpu_time
    compare_faces(options.command, options.steps, options.rounds, clock)
    compare_with_product(options.rounds, clock)


if __name__ == "__main__":
    main()

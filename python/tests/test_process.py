"""Forks, signals and limits. Each script has a process of its own, which a hang cannot outlive."""

import subprocess
import sys
import textwrap

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="they use Linux's fork, signals and limits")


def output_of(script, *parts, folder="."):
    start = f"import numpy as np, os, stokeslab\nos.chdir({str(folder)!r})\n"
    source = start + "".join(map(textwrap.dedent, (script, *parts)))
    done = subprocess.run([sys.executable, "-c", source], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


FORKED = """
    import multiprocessing

    def in_worker(function):
        with multiprocessing.get_context("fork").Pool(1) as pool:
            return pool.apply_async(function).get(timeout=60)

    def wall(backend):
        solver = stokeslab.Solver("wall", (16, 16), (0, 8), backend=backend)
        solver.set_positions([[1, 1, 2]])
        return solver
"""


def test_solvers_work_in_a_forked_worker():
    script = """
        solver = wall("cpu")

        def numbers():
            return [solver.apply([1, 0, 0]).linear, wall("cpu").apply([0, 1, 0]).linear]

        print(np.array_equal(numbers(), in_worker(numbers)))
    """
    assert output_of(FORKED, script) == ["True"]


def test_a_simulation_with_a_callback_works_in_a_forked_worker():
    script = """
        def final(force=lambda scene: -scene.positions):
            global simulation
            simulation = stokeslab.Simulation([[1, 1, 2]], radius=1, forces=[force], geometry="direct", dt=0.1)
            simulation.run(3)
            return simulation.positions

        def reentered():
            return final(lambda scene: simulation.positions)

        print(np.array_equal(final(), in_worker(final)))
        try:
            in_worker(reentered)
        except stokeslab.StokesError as error:
            print("its scene" in str(error))
    """
    assert output_of(FORKED, script) == ["True"] * 2


def test_a_gpu_solver_raises_in_a_forked_worker():
    script = """
        solver = wall("gpu")
        expected = solver.apply([1, 0, 0]).linear

        def old():
            return solver.apply([1, 0, 0])

        def new():
            return wall("gpu")

        for function in old, new:
            try:
                in_worker(function)
            except stokeslab.StokesError as error:
                print("spawn" in str(error))
        print(np.array_equal(solver.apply([1, 0, 0]).linear, expected))
    """
    assert output_of(FORKED, script) == ["True"] * 3


INTERRUPTED = """
    import os, signal, threading

    def interrupt(job):
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            job()
        except KeyboardInterrupt:
            print("stopped")

    signal.signal(signal.SIGINT, signal.default_int_handler)
    random = np.random.default_rng(0)
"""


def test_ctrl_c_stops_calls_that_would_take_many_minutes():
    script = """
        solver = stokeslab.Solver("wall", (160, 160), (0, 9), torques=True, backend="cpu")
        positions = random.uniform(0, 9, (2000, 3))
        solver.set_positions(positions)
        interrupt(solver.matrix)
        interrupt(lambda: solver.resistance(positions, positions, tolerance=1e-15, max_iterations=10**6))
        flow = solver.flow(positions)
        interrupt(lambda: flow.at(random.uniform(0, 9, (50_000, 3))))
        print(np.isfinite(solver.apply(positions).linear).all())
    """
    assert output_of(INTERRUPTED, script) == ["stopped"] * 3 + ["True"]


@pytest.mark.parametrize(("number", "exception"), [("SIGINT", "KeyboardInterrupt"), ("SIGTERM", "SystemExit")])
def test_a_signal_ends_a_run_at_a_checkpoint(number, exception, tmp_path):
    script = f"""
        scenario = dict(
            run=dict(steps=10**9, dt=0.1, output_every=10**9),
            mobility=dict(geometry="direct", radius=1),
            particles=dict(positions=[[0, 0, 0]]),
        )
        simulation = stokeslab.Simulation.from_scenario(scenario)
        for job, checkpoint in [
            (lambda: simulation.run(10**12, checkpoint="saved"), "saved"),
            (lambda: stokeslab.run_scenario(scenario, "out"), "out/checkpoint"),
        ]:
            threading.Timer(0.5, os.kill, (os.getpid(), signal.{number})).start()
            try:
                job()
            except {exception}:
                resumed = stokeslab.Simulation.from_scenario(scenario)
                resumed.restore(checkpoint)
                print(resumed.step > 0)
    """
    assert output_of(INTERRUPTED, script, folder=tmp_path) == ["True"] * 2


def test_oversized_requests_are_refused_with_their_size():
    script = """
        import re, resource

        small = stokeslab.Solver("wall", (8, 8), (0, 4), backend="cpu")
        small.set_positions(np.ones((4000, 3)))
        flow, axis = small.flow(np.ones((4000, 3))), np.linspace(0, 4, 450)
        taken = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (taken + 10**9,) * 2)

        def many(count):
            return np.broadcast_to(1.0, (count, 3))

        for request in [
            lambda: stokeslab.Solver("wall", (1024, 1024), (0, 16), method="grid", backend="cpu"),
            lambda: flow.on_grid(axis, axis, axis),
            lambda: flow.at(many(10**8)),
            small.matrix,
            lambda: small.set_positions(many(10**9)),
            lambda: small.set_positions(many(12 * 10**6)),
            lambda: small.flow_from_density(np.broadcast_to(1.0, (999, 999, 999, 3))),
            lambda: stokeslab.Simulation(many(10**7), radius=1, geometry="direct", dt=1),
            lambda: stokeslab.Simulation(stokeslab.Scatter(10**8, [(0, 1)] * 3), radius=1, geometry="direct", dt=1),
        ]:
            try:
                request()
                print("accepted")
            except stokeslab.StokesError as error:
                print(bool(re.search(r"needs [0-9.]+ [MGT]B", str(error))) or error)
    """
    assert output_of(script) == ["True"] * 9

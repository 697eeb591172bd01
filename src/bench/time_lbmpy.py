"""Times lbmpy's generated kernels on one thread, in f32, without boundaries or bodies.

Each argument is a lattice, such as 180x90. Two sizes mean one D2Q9 fluid, and three mean two D3Q19 fluids
with Shan and Chen's force. It prints the node updates a second of each. It needs lbmpy 2 and py-cpuinfo.
"""

import sys
import time
from collections.abc import Callable

import lbmpy as lb
import numpy as np
import pystencils as ps
import sympy as sp

Step = Callable[[], None]


def compiled(assignments: object) -> Callable[..., None]:
    config = ps.CreateKernelConfig(target=ps.Target.CurrentCPU, default_dtype="float32")
    config.cpu.vectorize.enable = True
    config.cpu.vectorize.assume_inner_stride_one = True
    return ps.create_kernel(assignments, config).compile()


def add_field(arrays: dict, name: str, size: list[int], value: object) -> ps.Field:
    arrays[name] = np.empty([count + 2 for count in size] + list(np.shape(value)), np.float32, order="F")
    arrays[name][...] = value
    return ps.Field.create_from_numpy_array(name, arrays[name], np.ndim(value))


def one_fluid(size: list[int]) -> Step:
    arrays: dict = {}
    old, new = (add_field(arrays, name, size, np.zeros(9)) for name in ("old", "new"))
    config = lb.LBMConfig(stencil=lb.LBStencil(lb.Stencil.D2Q9), method=lb.Method.SRT, relaxation_rate=1.2)
    layout = lb.LBMOptimisation(symbolic_field=old, symbolic_temporary_field=new, cse_global=True)
    kernel = compiled(lb.create_lb_update_rule(lbm_config=config, lbm_optimisation=layout))

    def step() -> None:
        kernel(**arrays)
        arrays["old"], arrays["new"] = arrays["new"], arrays["old"]

    return step


def two_fluids(size: list[int]) -> Step:
    """Three passes: collision with Guo's force, streaming with the density, and the potential."""
    stencil, arrays = lb.LBStencil(lb.Stencil.D3Q19), {}
    weights = lb.maxwellian_equilibrium.get_weights(stencil)
    rest = 0.35 * np.array(weights, float)
    values = {"old": rest, "new": rest, "rho": 0.35, "psi": 0.3}
    fields = {name + c: add_field(arrays, name + c, size, value) for name, value in values.items() for c in "rb"}
    collisions, streams = [], []
    for own, other in ("rb", "br"):
        terms = (weight * fields["psi" + other][e] * sp.Matrix(e) for weight, e in zip(weights, stencil))
        config = lb.LBMConfig(
            stencil=stencil,
            method=lb.Method.SRT,
            relaxation_rate=1.0,
            compressible=True,
            zero_centered=False,
            force_model=lb.ForceModel.GUO,
            force=tuple(-3.6 * fields["psi" + own].center * sum(terms, sp.zeros(3, 1))),
            kernel_type="collide_only",
        )
        layout = lb.LBMOptimisation(symbolic_field=fields["old" + own], cse_global=True)
        collisions.append(compiled(lb.create_lb_update_rule(lbm_config=config, lbm_optimisation=layout)))
        pulled = sp.symbols("f0:19")
        rules = [ps.Assignment(pulled[i], fields["old" + own][tuple(-x for x in e)](i)) for i, e in enumerate(stencil)]
        rules += [ps.Assignment(fields["new" + own](i), pulled[i]) for i in range(19)]
        streams.append(compiled([*rules, ps.Assignment(fields["rho" + own].center, sum(pulled))]))

    def step() -> None:
        for kernel in collisions + streams:
            kernel(**arrays)
        for c in "rb":
            arrays["old" + c], arrays["new" + c] = arrays["new" + c], arrays["old" + c]
            psi = np.negative(arrays["rho" + c], out=arrays["psi" + c])
            np.subtract(1, np.exp(psi, out=psi), out=psi)

    return step


def steps_per_second(step: Step) -> float:
    start, steps = time.perf_counter(), 0
    while time.perf_counter() - start < 0.25:
        step()
        steps += 1
    return steps / (time.perf_counter() - start)


for lattice in sys.argv[1:]:
    counts = [int(count) for count in lattice.split("x")]
    advance = one_fluid(counts) if len(counts) == 2 else two_fluids(counts)
    advance()
    print(np.prod(counts) * max(steps_per_second(advance) for _ in range(4)))

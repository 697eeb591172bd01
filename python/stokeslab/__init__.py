"""How particles move each other through a viscous fluid: above a wall, in a slit or in an open layer.

>>> import stokeslab
>>> solver = stokeslab.Solver("slit", box=(76.8, 76.8), z=(0, 19.2), radius=1.0)
>>> solver.set_positions([[0, 0, 9.6]])
>>> round(float(solver.apply([[1, 0, 0]]).linear[0, 0]), 4)
0.0478

Every computation releases the GIL. `stokeslab.libmobility` has the interface of libMobility.
"""

from ._files import Particles, read_particles, run_scenario
from ._mobility import DirectSum, Flow, Mobility, Resistance, Solver, Velocities
from ._native import StokesError, __version__

__all__ = [
    "DirectSum",
    "Flow",
    "Mobility",
    "Particles",
    "Resistance",
    "Solver",
    "StokesError",
    "Velocities",
    "__version__",
    "read_particles",
    "run_scenario",
]

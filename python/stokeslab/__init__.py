"""How particles move each other through a viscous fluid: above a wall, in a slit or in an open layer.

>>> import stokeslab
>>> solver = stokeslab.Solver("slit", box=(76.8, 76.8), z=(0, 19.2), radius=1.0)
>>> solver.set_positions([[0, 0, 9.6]])
>>> round(float(solver.apply([[1, 0, 0]]).linear[0, 0]), 4)
0.0478

`Simulation` moves particles and rigid bodies under the forces of `stokeslab.forces` and your own.
`stokeslab.libmobility` has the interface of libMobility. Every computation releases the GIL.
"""

from . import forces, lattice
from ._files import Particles, read_particles
from ._mobility import DirectSum, Flow, Mobility, Resistance, SelfMobility, Solver, Velocities
from ._native import StokesError, __version__
from ._observers import History, Observer
from ._scenario import run_scenario
from ._scene import Loads, Scene, rotate
from ._sdpd import ParticleFluid
from ._simulation import Simulation
from ._species import Observables, Scatter, Shape, Species
from ._spheres import Gaps, Response, Rheology
from ._warnings import StokesWarning

__all__ = [
    "DirectSum",
    "Flow",
    "Gaps",
    "History",
    "Loads",
    "Mobility",
    "Observables",
    "Observer",
    "ParticleFluid",
    "Particles",
    "Resistance",
    "Response",
    "Rheology",
    "Scatter",
    "Scene",
    "SelfMobility",
    "Shape",
    "Simulation",
    "Solver",
    "Species",
    "StokesError",
    "StokesWarning",
    "Velocities",
    "__version__",
    "forces",
    "lattice",
    "read_particles",
    "rotate",
    "run_scenario",
]

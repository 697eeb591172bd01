"""Two beads in optical traps, as in the experiment of Meiners and Quake (Phys. Rev. Lett. 82, 2211, 1999).

Nothing but the fluid joins them. At equal times they are independent, yet at a lag of one relaxation time they
are anticorrelated: moving together relaxes faster than moving apart.
Lengths are in radii, energies in kT, and times in the relaxation time of one trap.
"""

import numpy as np
import stokeslab
from stokeslab import forces

distance, stiffness = 3.0, 100.0
centres = np.array([[0, 0, 0], [distance, 0, 0]])

simulation = stokeslab.Simulation(
    centres,
    radius=1.0,
    forces=[forces.Traps(stiffness, centres)],
    geometry="direct",
    viscosity=stiffness / (6 * np.pi),
    kbt=1.0,
    # The variance comes out too large by dt / 2, in relaxation times.
    dt=0.025,
    seed=1,
)
simulation.run(400)
history = simulation.record(every=10)
simulation.run(200_000)

# In units of the theoretical spread, sqrt(kT / k).
excursions = (history.positions - centres) * np.sqrt(stiffness)
variance = np.mean(excursions**2)
first, second = excursions[:, :, 0].T  # along the line of centres
print(f"Variance: {variance:.3f} kT / k; theory 1.")

coupling = 1.5 / distance - 1 / distance**3  # Rotne and Prager's pair mobility, over that of one bead
frames = np.array([0, 1, 2, 4, 8, 16])
lags = history.times[frames] - history.times[0]
measured = [np.mean(first[n:] * second[: len(second) - n] + second[n:] * first[: len(first) - n]) / 2 for n in frames]
theory = (np.exp(-(1 + coupling) * lags) - np.exp(-(1 - coupling) * lags)) / 2
print(" lag   cross-correlation   theory")
for row in zip(lags, measured, theory, strict=True):
    print("{:4.2f} {:19.3f} {:8.3f}".format(*row))

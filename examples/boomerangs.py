"""Boomerangs sediment onto a charged floor, whose repulsion is a force of our own.

They tumble as they fall, and come to lie flat at the height where the floor bears their weight.
Lengths are in blob radii.
"""

import numpy as np
import stokeslab
from stokeslab import forces

weight = 70.0
charge, screening = 100.0, 1.5

# Two arms at a right angle, around the elbow.
vertices = np.array([[0, 0, 0], [2, 0, 0], [4, 0, 0], [6, 0, 0], [0, 2, 0], [0, 4, 0], [0, 6, 0]], dtype=float)
elbows = np.array([[0, 0, 14], [16, 0, 16], [0, 16, 18], [16, 16, 20]], dtype=float)


def charged_floor(scene: stokeslab.Scene) -> np.ndarray:
    """A screened push on each blob. The simulation sums the pushes to a force and a torque on each body."""
    pushes = np.zeros_like(scene.positions)
    pushes[:, 2] = charge * np.exp(-scene.positions[:, 2] / screening)
    return pushes


simulation = stokeslab.Simulation(
    stokeslab.Species(
        "boomerangs", elbows, orientations="random", shape=stokeslab.Shape(vertices), radius=1.0, weight=weight
    ),
    forces=[forces.OnBlobs(charged_floor), forces.PairRepulsion(5.0, 0.5)],
    geometry="direct-wall",
    dt=0.25,
    seed=3,
)
history = simulation.record(every=20)
simulation.run(240)

centres = history.positions + stokeslab.rotate(history.orientations, vertices.mean(axis=0))
normals = stokeslab.rotate(history.orientations, [0, 0, 1])
tilts = np.degrees(np.arccos(np.minimum(np.abs(normals[..., 2]), 1)))
print(" time   mean height   mean tilt, degrees")
for time, centre, tilt in zip(history.times, centres, tilts, strict=True):
    print(f"{time:5.0f} {centre[:, 2].mean():13.3f} {tilt.mean():11.2f}")

resting_height = screening * np.log(len(vertices) * charge / weight)
print(f"Theory: flat, at the height {resting_height:.3f}.")

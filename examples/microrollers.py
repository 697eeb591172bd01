"""A carpet of microrollers, in SI units.

Colloids spun above a floor barely roll when they are alone, but each is carried by the flow of all others.
A layer of n torques T per area drives a jump of n T / (2 eta) in the mean flow, and rides at half of it.
"""

import numpy as np
import stokeslab
from stokeslab import forces

radius = 1e-6  # m
viscosity = 1e-3  # Pa s, water
kbt = 1.380649e-23 * 295  # J
weight = 4 / 3 * np.pi * radius**3 * 750 * 9.81  # N, for 750 kg/m^3 more than water
spin = 2 * np.pi * 10  # rad/s, a field that turns at 10 Hz
repulsion, screening = 30 * kbt, 0.2 * radius  # J and m, of charged surfaces
count = 100

# The time step must be short against three times, all set by the shortest length, here the range of the
# repulsion: to diffuse across it, to be pushed across it, and to be carried across it by a neighbour's flow.
# Take half of the least, then halve it again and see that the answer stays. Wall crossings should be rare.
drag = 6 * np.pi * viscosity * radius
diffusing = screening**2 * drag / (2 * kbt)
pushed = screening**2 * drag / repulsion
carried = screening / (0.25 * spin * radius)
dt = 0.5 * min(diffusing, pushed, carried)

height = radius + screening * np.log(repulsion / (screening * weight))  # where the floor bears the weight


def carpet_speed(area_fraction: float) -> float:
    side = radius * np.sqrt(np.pi * count / area_fraction)
    layer = stokeslab.Scatter(count, [(0, side), (0, side), (height, height)], min_distance=2.5 * radius)
    simulation = stokeslab.Simulation(
        stokeslab.Species("rollers", layer, radius=radius, weight=weight, spin=[0, spin, 0]),
        forces=[forces.WallRepulsion(repulsion, screening), forces.PairRepulsion(repulsion, screening)],
        geometry="wall",
        box=(side, side),
        z=(0, 5 * radius),
        viscosity=viscosity,
        # The split's cost follows the particles, and not the empty fluid between them.
        method="split",
        tolerance=1e-2,
        iteration_tolerance=1e-3,
        kbt=kbt,
        dt=dt,
        seed=1,
    )
    start = simulation.positions
    simulation.run(40)
    return float(np.mean(simulation.positions[:, 0] - start[:, 0]) / simulation.time)


def theory(area_fraction: float) -> float:
    """To first order in the area fraction, with the leading effects of the floor on one sphere."""
    alone = spin * radius * (radius / height) ** 4 / 8
    torque = 8 * np.pi * viscosity * radius**3 * spin / (1 - 5 / 16 * (radius / height) ** 3)
    return float(alone + area_fraction / (np.pi * radius**2) * torque / (4 * viscosity))


print(f"dt = {1e3 * dt:.2f} ms. A lone roller would move at {1e6 * theory(0):.2f} um/s.")
print("area fraction   speed, um/s   theory")
speeds = {}
for area_fraction in (0.02, 0.05, 0.1):
    speeds[area_fraction] = carpet_speed(area_fraction)
    print(f"{area_fraction:13.2f} {1e6 * speeds[area_fraction]:13.2f} {1e6 * theory(area_fraction):8.2f}")

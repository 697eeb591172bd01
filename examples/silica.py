"""Draws the run of silica.toml in the folder `silica` beside theory, as silica.png."""

import matplotlib.pyplot as plt
import numpy as np

radius, viscosity, kbt, weight = 0.5e-6, 0.954e-3, 4.075e-21, 5.14e-15

# Boltzmann's heights, and over them the mean of Faxen's mobility along a wall.
z = np.linspace(radius, 12e-6, 4000)
density = np.exp(-(weight * z + 8e-20 * np.exp(-(z - radius) / 0.1e-6)) / kbt)
density /= density.sum() * (z[1] - z[0])
x = radius / z
faxen = 1 - 9 / 16 * x + x**3 / 8 - 45 / 256 * x**4 - x**5 / 16
bulk = kbt / (6 * np.pi * viscosity * radius)
expected_height, expected_diffusion = np.average(z, weights=density), bulk * np.average(faxen, weights=density)

# Frames by beads, without the first 5 s. Beads are almost independent, so their scatter gives the error.
heights = np.load("silica/positions.npy")[50:, :, 2]
height, height_error = heights.mean(), heights.mean(axis=0).std(ddof=1) / np.sqrt(heights.shape[1])
msd = np.genfromtxt("silica/msd.csv", delimiter=",", names=True)
diffusion, diffusion_error = (msd[name][0] / (4 * msd["lag"][0]) for name in ("lateral", "lateral_error"))

print(f"mean height {1e6 * height:.3f} +- {1e6 * height_error:.3f} um, theory {1e6 * expected_height:.3f}")
print(
    f"diffusion {1e12 * diffusion:.3f} +- {1e12 * diffusion_error:.3f} um^2/s, theory {1e12 * expected_diffusion:.3f}"
)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
figure.suptitle("200 silica beads of radius 0.5 µm in water, above glass")
left.hist(1e6 * heights.ravel(), bins=np.linspace(0, 6, 61), density=True, color="#56b4e9", label="simulation")
left.plot(1e6 * z, 1e-6 * density, color="black", label="Boltzmann")
left.set(xlim=(0, 6), xlabel="height of the centre (µm)", ylabel="probability density (1/µm)")
left.legend()
msd = msd[msd["lag"] <= 5]
right.errorbar(msd["lag"], 1e12 * msd["lateral"], 1e12 * msd["lateral_error"], fmt="o", label="simulation")
right.plot(msd["lag"], 4e12 * expected_diffusion * msd["lag"], color="black", label="Faxén, at these heights")
right.plot(msd["lag"], 4e12 * bulk * msd["lag"], "--", color="grey", label="without the wall")
right.set(xlabel="lag (s)", ylabel="mean of Δx² + Δy² (µm²)")
right.legend()
figure.savefig("silica.png", dpi=110)

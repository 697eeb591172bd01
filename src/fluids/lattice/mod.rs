//! Lattice Boltzmann fluids with moving bodies.

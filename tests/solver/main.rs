//! The library through its public interface, on both back ends.

mod agreement;
mod bad_input;
mod common;
mod direct;
mod dynamics;
mod invariants;
mod reference;
mod spheres;
mod split;
mod thermal;

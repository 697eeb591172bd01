//! The solver through its public interface, on both back ends.

mod common;
mod reference;

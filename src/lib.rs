//! Problems with known answers, shared by the tests, the benchmarks and some examples.

pub mod cases;
pub mod measure;
pub mod planted;

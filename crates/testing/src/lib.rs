//! What the tests of several crates share. It uses none of them.

pub mod cases;
pub mod fuzz;
pub mod pages;

//! Gets an author started: a new paper, and the TeX that it needs.

mod installer;
pub mod scaffold;
pub mod tex;
mod tinytex;
mod wants;

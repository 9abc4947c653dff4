//! The real xtask, run on copies of the basket paper.

mod commands;
mod drawings;
mod fixture;
mod manuscript;
mod mathematics;
mod typeset;

//! The real `texkiln` program, run with real TeX on small papers in temporary folders.

mod bundle;
mod command_line;
mod data_commands;
mod data_files;
mod errors;
mod existing_papers;
mod figures;
mod fixture;
mod library;
mod pages;
mod points;
mod random_edits;
mod rebuilds;
mod reviewing;
mod templates;
mod watch;

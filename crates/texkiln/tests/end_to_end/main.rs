//! The real `texkiln` program, run with real TeX on small papers in temporary folders.

// Windows leaves out the tests that need a shell, links or signals, and so has no use for their helpers.
#![cfg_attr(windows, allow(dead_code, unused_imports))]

mod any_system;
mod audit;
mod binary_data;
mod browser;
mod bundle;
mod cached_against_plain;
mod columns;
mod command_line;
mod composer;
mod data_commands;
mod data_files;
mod draft_to_final;
mod editor;
mod editor_jobs;
mod engines;
mod errors;
mod existing_papers;
mod figures;
mod fixture;
mod handing_in;
mod hidden_text;
mod journals;
mod keeping_going;
#[cfg(unix)]
mod kills;
mod language_server;
mod leftovers;
mod library;
mod listings;
#[cfg(unix)]
mod live_view;
#[cfg(unix)]
mod nothing_lost;
mod numbers;
mod ordinary_papers;
#[cfg(unix)]
mod other_machines;
mod plot_scales;
mod points;
mod published_tables;
mod random_edits;
mod rebuilds;
mod results;
mod resumed_pages;
mod reviewing;
#[cfg(unix)]
mod steps;
#[cfg(unix)]
mod strangers;
mod templates;
#[cfg(unix)]
mod tex_systems;
mod typing;
mod values_in_place;
mod venues;
mod view_truth;
#[cfg(unix)]
mod watch;
mod watcher;
mod what_was_read;

use texkiln_testing::pages;

//! `[limits]`: how large and how slow anything may be.

use serde::Deserialize;
use std::time::Duration;

/// How large and how slow anything may be.
#[derive(Clone, Copy, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields, default)]
pub struct Limits {
    pub file_megabytes: u32,
    pub loaded_megabytes: u32,
    pub nesting: u8,
    pub rendered_megabytes: u32,
    pub loop_steps: u64,
    pub template_seconds: u32,
    pub tex_seconds: u32,
    pub tex_megabytes: u32,
    pub command_seconds: u32,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            file_megabytes: 4096,
            loaded_megabytes: 128,
            nesting: 64,
            rendered_megabytes: 32,
            loop_steps: 20_000_000,
            template_seconds: 30,
            tex_seconds: 60,
            tex_megabytes: 1024,
            command_seconds: 3600,
        }
    }
}

impl Limits {
    /// How long TeX may run without progress.
    pub fn tex_time(&self) -> Duration {
        Duration::from_secs(self.tex_seconds.into())
    }

    /// How long a step's command may run.
    pub fn command_time(&self) -> Duration {
        Duration::from_secs(self.command_seconds.into())
    }

    /// The hint for an error that the limit `key` caused.
    pub fn how_to_raise(key: &str) -> String {
        format!("if that is intended, raise `{key}` under [limits] in paper.toml")
    }
}

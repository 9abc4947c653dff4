//! What the manifest can say about how a data file is written.

use serde::Deserialize;

/// The kind of a data file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[serde(alias = "csv", alias = "tsv")]
    Table,
    Json,
    Jsonl,
    Toml,
    Yaml,
    Spreadsheet,
    Parquet,
    /// NumPy's `.npy` and `.npz`.
    Numpy,
    /// Results as Stata, R or statsmodels print them, or a table in LaTeX.
    #[serde(alias = "latex")]
    Regression,
}

/// The character between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub enum DecimalMark {
    #[serde(rename = ".")]
    Point,
    #[serde(rename = ",")]
    Comma,
}

impl DecimalMark {
    /// The mark itself.
    pub fn symbol(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    /// The mark between thousands that goes with it.
    pub fn grouping(self) -> char {
        if self == Self::Point { ',' } else { '.' }
    }
}

/// Which comes first in a date such as 03/04/2021.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    Dmy,
    Mdy,
}

/// A file's own code for a missing value.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(
    untagged,
    expecting = "a code for a missing value is a number or a text"
)]
pub enum MissingCode {
    Number(f64),
    Text(String),
}

/// What the manifest says about a file, in place of what would be detected.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub format: Option<Format>,
    pub encoding: Option<String>,
    pub delimiter: Option<char>,
    pub decimal: Option<DecimalMark>,
    pub header_line: Option<usize>,
    pub units_row: Option<bool>,
    pub footer: Option<String>,
    pub columns: Option<Vec<String>>,
    pub text: Vec<String>,
    pub sheet: Option<String>,
    pub missing: Vec<MissingCode>,
    pub date_order: Option<DateOrder>,
}

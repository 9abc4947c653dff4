//! `[submission]`: the venue's rules for the PDF.

use serde::Deserialize;
use toml::Spanned;

/// A size of paper.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum PageSize {
    #[serde(alias = "Letter")]
    Letter,
    #[serde(alias = "Legal")]
    Legal,
    #[serde(alias = "A4")]
    A4,
    #[serde(alias = "A5")]
    A5,
    #[serde(alias = "B5")]
    B5,
}

impl PageSize {
    /// Its width and height, in points.
    pub fn points(self) -> [f32; 2] {
        match self {
            Self::Letter => [612.0, 792.0],
            Self::Legal => [612.0, 1008.0],
            Self::A4 => [595.3, 841.9],
            Self::A5 => [419.5, 595.3],
            Self::B5 => [498.9, 708.7],
        }
    }
}

/// The venue's rules. With this table, every font must also be embedded, and none may be of Type 3.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Submission {
    /// The most pages that may hold anything before the references.
    #[cfg_attr(test, schemars(with = "Option<usize>"))]
    pub main_pages: Option<Spanned<usize>>,
    /// The most pages in all.
    #[cfg_attr(test, schemars(with = "Option<usize>"))]
    pub pages: Option<Spanned<usize>>,
    #[cfg_attr(test, schemars(with = "Option<PageSize>"))]
    pub page_size: Option<Spanned<PageSize>>,
    /// The largest size of the file, in millions of bytes.
    #[cfg_attr(test, schemars(with = "Option<f64>"))]
    pub megabytes: Option<Spanned<f64>>,
    /// Words that may stand nowhere in the PDF.
    #[serde(default)]
    #[cfg_attr(test, schemars(with = "Vec<String>"))]
    pub anonymous: Vec<Spanned<String>>,
    /// Also finds leftover notes, ink in the margin, tiny text and faulty references.
    #[serde(rename = "final")]
    pub is_final: Option<bool>,
    /// The titles of sections that do not count towards `main_pages`.
    #[serde(default)]
    pub not_counted: Vec<String>,
}

impl Submission {
    /// These rules, and those of `usual` where these say nothing.
    pub(crate) fn on_top_of(self, usual: Self) -> Self {
        Self {
            main_pages: self.main_pages.or(usual.main_pages),
            pages: self.pages.or(usual.pages),
            page_size: self.page_size.or(usual.page_size),
            megabytes: self.megabytes.or(usual.megabytes),
            anonymous: [usual.anonymous, self.anonymous].concat(),
            is_final: self.is_final.or(usual.is_final),
            not_counted: [usual.not_counted, self.not_counted].concat(),
        }
    }

    /// The rules that hold for a talk or a supplement too. The limits are the paper's alone.
    pub fn without_limits(self) -> Self {
        Self {
            main_pages: None,
            pages: None,
            page_size: None,
            megabytes: None,
            ..self
        }
    }
}

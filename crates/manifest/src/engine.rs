//! The ways from a LaTeX source to its PDF, and the programs that TeX may start on the way.

use serde::{Deserialize, Serialize};

/// The programs that typeset the paper.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Engine {
    /// pdfTeX.
    #[default]
    Pdflatex,
    /// XeTeX.
    Xelatex,
    /// LuaTeX.
    Lualatex,
    /// latex, dvips and ps2pdf, as PSTricks and psfrag need.
    Latex,
    /// latex and dvipdfmx.
    LatexDvipdfmx,
    /// platex and dvipdfmx, for Japanese.
    Platex,
    /// uplatex and dvipdfmx, for Japanese.
    Uplatex,
}

impl Engine {
    /// The program that reads the source.
    #[doc(hidden)]
    pub fn program(self) -> &'static str {
        match self {
            Self::Pdflatex => "pdflatex",
            Self::Xelatex => "xelatex",
            Self::Lualatex => "lualatex",
            Self::Latex | Self::LatexDvipdfmx => "latex",
            Self::Platex => "platex",
            Self::Uplatex => "uplatex",
        }
    }

    /// Its name in the manifest and after `--engine`.
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::LatexDvipdfmx => "latex-dvipdfmx",
            _ => self.program(),
        }
    }

    /// Whether it writes a DVI file, of which other programs make the PDF.
    #[doc(hidden)]
    pub fn writes_dvi(self) -> bool {
        !matches!(self, Self::Pdflatex | Self::Xelatex | Self::Lualatex)
    }

    /// The option with which it writes its auxiliary files and no PDF.
    #[doc(hidden)]
    pub fn no_pdf_option(self) -> Option<&'static str> {
        match self {
            Self::Xelatex => Some("-no-pdf"),
            _ => (!self.writes_dvi()).then_some("-draftmode"),
        }
    }
}

/// Which programs a document may start, from the fewest to the most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(from = "bool")]
pub enum ShellEscape {
    Off,
    /// Those on TeX Live's list of safe programs.
    #[default]
    Restricted,
    Full,
}

impl From<bool> for ShellEscape {
    fn from(is_allowed: bool) -> Self {
        if is_allowed { Self::Full } else { Self::Off }
    }
}

impl ShellEscape {
    /// The option for the engine.
    pub fn option(self) -> &'static str {
        match self {
            Self::Off => "-no-shell-escape",
            Self::Restricted => "-shell-restricted",
            Self::Full => "-shell-escape",
        }
    }
}

//! The parts that only the feature `full` compiles. They are handed in, so that this crate is the
//! same with and without them.

use crate::stages::submission::VenueCheck;
use texkiln_data::file::MoreFormats;
use texkiln_pages::{PdfReader, Poppler};

/// What a program has of those parts.
#[derive(Clone, Copy)]
pub struct OptionalParts {
    pub more_formats: Option<&'static dyn MoreFormats>,
    pub pdf_reader: &'static dyn PdfReader,
    pub venue_check: Option<VenueCheck>,
}

impl OptionalParts {
    /// What a program without that feature has.
    pub const NONE: Self = Self {
        more_formats: None,
        pdf_reader: &Poppler,
        venue_check: None,
    };
}

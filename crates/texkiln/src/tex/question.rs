//! What TeX asks texkiln while it runs. `dialogue.tex` and `figures/scout.tex` are the other side.

use crate::base::diagnostic::Result;
use crate::manifest::names::is_plain_name;
use serde::{Deserialize, Serialize};

/// A file that texkiln makes when TeX asks for it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Order {
    /// A point layer for an axis of this geometry, or the corners of its points within these limits.
    Layer { file: String, id: String, geometry: String },
    /// A copy of this image that the engine reads faster, or at all.
    Image(String),
}

/// Fills an order. Returns the answer.
pub type Supplier<'a> = &'a (dyn Fn(&Order) -> Result<String> + Sync);

pub enum Question {
    /// The engine has started. This alone needs no answer.
    Pass,
    Order(Order),
    /// It has reached the figure with this number.
    Site(usize),
    /// It has measured that figure's surroundings. The context is their widths and font.
    Figure {
        measure: String,
        context: String,
    },
    Wait,
}

/// The topic and the fields of a line in which TeX addresses texkiln.
pub fn fields(line: &[u8]) -> Option<(&str, &str)> {
    let said = str::from_utf8(line.strip_prefix(b"texkiln:")?).ok()?;
    Some(said.split_once('|').unwrap_or((said, "")))
}

impl Question {
    pub fn parse(line: &[u8]) -> Option<Self> {
        Some(match fields(line)? {
            ("pass", _) => Self::Pass,
            ("wait", _) => Self::Wait,
            ("site", number) => Self::Site(number.parse().ok()?),
            ("image", name) => Self::Order(Order::Image(name.to_owned())),
            ("figure", rest) => rest
                .split_once('|')
                .map(|(measure, context)| Self::Figure { measure: measure.into(), context: context.into() })?,
            ("layer", rest) => match rest.split('|').collect::<Vec<&str>>()[..] {
                [file, id, geometry] if is_plain_name(file) => {
                    Self::Order(Order::Layer { file: file.into(), id: id.into(), geometry: geometry.into() })
                }
                _ => return None,
            },
            _ => return None,
        })
    }
}

/// A call of one of texkiln's own macros that works whatever `@` is.
pub fn call(name: &str, argument: &str) -> String {
    format!(r"\csname texkiln@{name}\endcsname{{{argument}}}")
}

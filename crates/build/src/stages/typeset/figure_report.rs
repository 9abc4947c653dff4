//! Tells the author how many figures were drawn, and `--explain` why.

use super::record::{BuildRecord, FigureOrigin, FigureRecord};
use crate::session::Session;
use std::time::Instant;
use texkiln_base::diagnostic::counted;
use texkiln_base::event::Stage;

/// Why a figure was not in the cache. `engine` identifies today's engine.
pub(crate) fn why_drawn(
    figure: &FigureRecord,
    last: Option<&BuildRecord>,
    engine: &str,
) -> &'static str {
    match last {
        None => "there is no earlier result",
        Some(last) if last.engine != engine => "the TeX engine changed",
        Some(last) if last.figures.iter().all(|known| known.own != figure.own) => {
            "its source changed"
        }
        Some(_) => "its surroundings, a file that it reads or something before it changed",
    }
}

/// Reports on all `figures`. `drawn` are those among them that a scout drew in this build, each
/// with the reason.
pub(super) fn report(
    session: &Session,
    figures: &[FigureRecord],
    drawn: &[(&FigureRecord, &str)],
    started: Instant,
) {
    let mut redrawn = 0;
    let mut in_place = 0;
    for figure in figures {
        let title = format!("figure {}", figure.name);
        if let FigureOrigin::InPlace { why } = &figure.origin {
            in_place += 1;
            session.explain(&title, format!("typeset in place, since {why}"));
        } else if let Some((_, why)) = drawn.iter().find(|(other, _)| std::ptr::eq(*other, figure))
        {
            redrawn += 1;
            session.explain(&title, why);
        }
    }
    if !figures.is_empty() {
        let in_place = if in_place > 0 {
            format!(", {in_place} typeset in place")
        } else {
            String::new()
        };
        let summary = format!(
            "{}, {redrawn} redrawn{in_place}",
            counted(figures.len(), "figure")
        );
        session.stage(Stage::Figures, started, summary);
    }
}

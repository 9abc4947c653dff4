//! The moment that TeX takes for "now", chosen so that the same sources give the same PDF.

use super::Session;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::git;
use texkiln_base::helpers;
use texkiln_base::threads::Background;
use texkiln_base::trust::Trust;
use texkiln_data::dates;
use texkiln_engine::job::Date;

/// Hands a date to an old revision's own program, as `epoch is_chosen`.
pub const INHERITED: &str = "TEXKILN_INHERITED_DATE";
const DAY: u64 = 86_400;
/// The end of the year 9999.
const LATEST: u64 = 253_402_300_799;

/// The first of: `SOURCE_DATE_EPOCH`, the manifest's `date`, the day of the last commit, the day on
/// which one of `sources` was last saved.
pub fn of(session: &Session, sources: impl FnOnce() -> Vec<PathBuf>) -> Result<Date> {
    let inherited = std::env::var(INHERITED).ok().and_then(|text| {
        let (epoch, is_chosen) = text.split_once(' ')?;
        Some(Date {
            epoch: epoch.parse().ok()?,
            is_chosen: is_chosen.parse().ok()?,
        })
    });
    if let Some(date) = session.settings.date.or(inherited) {
        return Ok(date);
    }
    if let Some(text) = std::env::var("SOURCE_DATE_EPOCH")
        .ok()
        .filter(|text| !text.is_empty())
    {
        let invalid = || {
            Diagnostic::error(format!("SOURCE_DATE_EPOCH is `{text}`"))
                .hint("it must be whole seconds since 1970")
        };
        return Ok(Date {
            epoch: text
                .parse()
                .ok()
                .filter(|&epoch| epoch <= LATEST)
                .ok_or_else(invalid)?,
            is_chosen: true,
        });
    }
    if let Some(entry) = &session.manifest.paper.date {
        let day = entry
            .get_ref()
            .date
            .and_then(|day| dates::moment(&day.to_string()))
            .filter(|day| day.year() >= 1970);
        let day = day.ok_or_else(|| {
            session.manifest.error_at(
                entry,
                "`date` must be a day from 1970 on, such as 2026-03-01",
            )
        })?;
        return Ok(Date {
            epoch: dates::days(day) as u64 * DAY,
            is_chosen: true,
        });
    }
    let saved = |file: PathBuf| {
        Some(
            file.metadata()
                .ok()?
                .modified()
                .ok()?
                .duration_since(std::time::UNIX_EPOCH)
                .ok()?
                .as_secs(),
        )
    };
    let moment: u64 = session
        .last_commit
        .get_or_init(|| last_commit(&session.root, session.settings.trust))
        .or_else(|| sources().into_iter().filter_map(saved).max())
        .unwrap_or(0);
    Ok(Date {
        epoch: moment / DAY * DAY,
        is_chosen: false,
    })
}

/// Asks git on another core, if [`of`] will need its answer.
pub(crate) fn ask_ahead(session: &Arc<Session>) -> Background<()> {
    let session = session.clone();
    // A later call meets any error again, and reports it.
    Background::start(move || drop(of(&session, Vec::new)))
}

fn last_commit(root: &Path, trust: Trust) -> Option<u64> {
    root.ancestors()
        .find(|folder| folder.join(".git").exists())?;
    let mut git = git::command(root, trust).ok()?;
    git.args(["log", "-1", "--format=%ct"]);
    helpers::ask(git.args(["--", "."])).ok()?.parse().ok()
}

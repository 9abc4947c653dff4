//! How two versions of a text differ, short enough for a message.

use std::time::Duration;

const MOST_LINES: usize = 24;
/// The headings of a diff between a stale file and its fresh version.
pub const STALE: [&str; 2] = ["as it is", "as the sources give it"];

/// The first line that differs, and a diff under these two headings.
pub fn between(old: &str, new: &str, [old_heading, new_heading]: [&str; 2]) -> (usize, String) {
    let diff = similar::TextDiff::configure()
        .timeout(Duration::from_secs(2))
        .diff_lines(old, new);
    let diff = diff
        .unified_diff()
        .context_radius(1)
        .header(old_heading, new_heading)
        .to_string();
    let shown: Vec<&str> = diff
        .lines()
        .take(MOST_LINES)
        .chain(diff.lines().nth(MOST_LINES).map(|_| "…"))
        .collect();
    (
        1 + old
            .lines()
            .zip(new.lines())
            .take_while(|(old, new)| old == new)
            .count(),
        shown.join("\n"),
    )
}

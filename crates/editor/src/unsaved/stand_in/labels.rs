//! Moves an edited label of a plot to the end of its axis.
//!
//! pgfplots sets the labels last, so TeX then need not read the plot's points again.

use texkiln_checkpoints::common_ends;
use texkiln_syntax::source::{self, TexCommand};

const LABELS: [&str; 4] = ["xlabel", "ylabel", "zlabel", "title"];

/// The `new` text with the options of its axis as in `old`, and the offset at which it gives the
/// changed label. `None` if the two differ in anything else.
pub(super) fn moved_to_end(old: &str, new: &str) -> Option<(String, usize)> {
    let [start, same_end] = common_ends(old, new);
    let begin = TexCommand::at(old, old[..start].rfind(r"\begin{")?);
    let (name, end) = begin
        .argument()
        .filter(|(name, _)| name.ends_with("axis"))?;
    let first = end + old[end..].find(|c: char| !c.is_whitespace())? + 1;
    let last = first + source::option_length(old[first - 1..].strip_prefix('[')?)?;
    (first < start && old.len() - same_end < last).then_some(())?;
    let open = first + old[first..start].rfind('=')? + 1;
    let key = old[first..open - 1].rsplit([',', '\n']).next()?.trim();
    let label = source::group(new[open..].trim_start()).filter(|_| LABELS.contains(&key))?;
    let old_label = source::group(old[open..].trim_start())?;
    let is_all = old_label.len() + new.len() == label.len() + old.len()
        && start <= open + old_label.len() + 2;
    let at = last
        + old[last..]
            .find(&format!(r"\end{{{name}}}"))
            .filter(|_| is_all)?;
    // On a line of its own, where a checkpoint can lie.
    let text = format!(
        "{}%\n\\pgfplotsset{{{key}={{{label}}}}}%\n{}",
        &old[..at],
        &old[at..]
    );
    Some((text, at + 2))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn moved(options: &str) -> Option<String> {
        let [old, new] = ["", "x"]
            .map(|typed| format!(r"\begin{{axis}}[{options}] p; \end{{axis}}").replace('|', typed));
        moved_to_end(&old, &new).map(|(text, at)| text[at..].lines().next().unwrap().to_owned())
    }

    #[test]
    fn only_a_label_is_moved() {
        assert_eq!(
            moved("a=b, xlabel = {S|}").unwrap(),
            r"\pgfplotsset{xlabel={Sx}}%"
        );
        for options in [
            "width={4|}",
            "xlabel={S}, grid|s, a",
            "legend style={title={|}}",
        ] {
            assert_eq!(moved(options), None, "{options}");
        }
    }
}

//! Puts an edited label of a plot into a file of its own.
//!
//! pgfplots sets the labels last. A checkpoint can lie where it reads that file, with the points drawn.

use texkiln_checkpoints::common_ends;
use texkiln_syntax::source::{self, TexCommand};

pub(super) const FILE: &str = "texkiln-label.tex";
const LABELS: [&str; 4] = ["xlabel", "ylabel", "zlabel", "title"];

/// The `old` text with [`FILE`] in place of the label that `new` changes, and that file's text.
/// `None` if the two differ in anything else.
pub(super) fn in_own_file(old: &str, new: &str) -> Option<[String; 2]> {
    let [start, _] = common_ends(old, new);
    let begin = TexCommand::at(old, old[..start].rfind(r"\begin{")?);
    begin
        .argument()
        .filter(|(name, _)| name.ends_with("axis"))?;
    let open = old[..start].rfind("=")? + 1;
    let key = old[..open - 1].rsplit([',', '\n', '[']).next()?.trim();
    let open = open + old[open..start].find('{')?;
    let [old_label, label] = [source::group(&old[open..])?, source::group(&new[open..])?];
    let rest = &old[open + 1 + old_label.len()..];
    let is_all = rest == &new[open + 1 + label.len()..];
    // The lines must keep their numbers.
    (is_all && LABELS.contains(&key) && !old_label.contains('\n')).then(|| {
        let text = format!(r"{}{{\input{{{FILE}}}{rest}", &old[..open]);
        [text, format!("{label}%\n")]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(options: &str) -> Option<[String; 2]> {
        let [old, new] =
            ["", "x"].map(|typed| format!(r"\begin{{axis}}[{options}]").replace('|', typed));
        in_own_file(&old, &new)
    }

    #[test]
    fn only_a_label_gets_a_file() {
        assert_eq!(
            split("a=b, xlabel = {S|}, c").unwrap(),
            [
                r"\begin{axis}[a=b, xlabel = {\input{texkiln-label.tex}}, c]",
                "Sx%\n"
            ]
        );
        for options in [
            "width={4|}",
            "xlabel={S}, grid|s, a",
            "legend style={title={|}}",
        ] {
            assert_eq!(split(options), None, "{options}");
        }
    }
}

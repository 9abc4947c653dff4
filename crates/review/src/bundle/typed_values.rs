//! Writes the computed values into a flat bundle's text, where a journal's typesetter can read them.

use super::archive::Contents;
use texkiln_base::text::pattern;
use texkiln_build::stages::render::generated::VALUES_FILE;
use texkiln_build::stages::values::Printed;
use texkiln_syntax::source::{self, Source};
use texkiln_syntax::values;

const PACKAGE: &str = "texkiln.sty";

/// `text` with each of these `values` in place of the command that prints it.
fn typed(text: &str, values: &Printed) -> String {
    let code = source::code(text);
    let edits = source::commands(&code).filter_map(|command| {
        let (name, end) = values::printed_by(&command)?;
        let tex = values
            .get(&name)?
            .replace(r"\texkilnminus ", r"\ensuremath{-}");
        let before = &code[..command.start];
        let follows_name = before
            .trim_end_matches(|c: char| c.is_ascii_alphabetic())
            .ends_with('\\')
            && !before.ends_with('\\');
        Some((
            command.start..end,
            format!("{}{tex}", if follows_name { " " } else { "" }),
        ))
    });
    source::replaced(text, 0..text.len(), edits.collect())
}

fn with_each_source(contents: &Contents, change: impl Fn(&str) -> String) -> Contents {
    let changed = |(name, content): (&String, &Vec<u8>)| {
        let source = name
            .ends_with(".tex")
            .then(|| Source::from_bytes(content.clone()));
        (
            name.clone(),
            source.map_or_else(
                || content.clone(),
                |source| source.encode(&change(&source.text)),
            ),
        )
    };
    contents.iter().map(changed).collect()
}

/// The forms of `contents` with the values in place, the plainest first. Which of them give the
/// paper's pages is for TeX to show.
pub(super) fn forms(contents: &Contents, values: &Printed) -> Vec<Contents> {
    let mut with_package = with_each_source(contents, |text| typed(text, values));
    let Some(package) = with_package.get_mut(PACKAGE) else {
        return Vec::new();
    };
    *package = String::from_utf8_lossy(package)
        .replace(&format!(r"\input{{{VALUES_FILE}}}"), "")
        .into_bytes();
    with_package.remove(VALUES_FILE);
    let loading = pattern(
        r"\\usepackage(?:\[\w*\])?\{texkiln\}|(\\usepackage\{[^}]*),\s*texkiln\b|(\\usepackage\{)texkiln,",
    );
    let mut without = with_each_source(&with_package, |text| {
        loading.replace_all(text, "$1$2").into_owned()
    });
    without.remove(PACKAGE);
    vec![without, with_package]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_never_joins_the_name_of_a_command() {
        let values = Printed::from([
            ("a".into(), "ten".into()),
            ("b".into(), r"\texkilnminus 2".into()),
        ]);
        assert_eq!(
            typed(r"\bf\val{a} \val{b} \val{\c} % \val{a}", &values),
            r"\bf ten \ensuremath{-}2 \val{\c} % \val{a}"
        );
    }
}

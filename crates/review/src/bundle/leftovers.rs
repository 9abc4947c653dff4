//! What each file of a bundle may hold besides what the pages show. The prose is searched in `hidden`.
//!
//! What can be found is proposed for removal. Every file that may still hold more is named.

use super::archive::Contents;
use super::contents::{Packed, SourceKind};
use super::hidden::page_text::{PageText, Presence};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use texkiln_base::diagnostic::Diagnostic;
use texkiln_base::files;
use texkiln_base::search::{ChosenCuts, Proposal};
use texkiln_base::text::pattern;

/// A file with less in it.
pub(super) struct SmallerFile {
    pub name: String,
    pub content: Vec<u8>,
    /// What it has lost.
    lost: &'static str,
}

/// The pages of the PDF file `name` that TeX's `log` says it used, by number from 1. A source may
/// name the file by another path, so all of that name count.
fn pages_used(log: &str, name: &str) -> BTreeSet<u32> {
    let bare_name = |name: &str| super::names::acceptable(&files::name(Path::new(name)));
    let uses = pattern(r"<use ([^>]*?), page (\d+)");
    uses.captures_iter(log)
        .filter(|found| bare_name(&found[1]) == bare_name(name))
        .filter_map(|found| found[2].parse().ok())
        .collect()
}

/// `text` with those lines empty whose words are on no page. The others keep their numbers.
fn shown_lines(text: &str, pdf: &PageText) -> String {
    let shown = text.split_inclusive('\n').map(|line| {
        if pdf.presence(line) == Presence::Absent {
            &line[line.trim_end_matches(['\r', '\n']).len()..]
        } else {
            line
        }
    });
    shown.collect()
}

/// Smaller versions of the file `name`, from the least. `log` is that of the bundle's build.
fn versions(
    packed: &Packed,
    name: &str,
    whole: &[u8],
    pdf: &PageText,
    log: &str,
) -> (Vec<Vec<u8>>, &'static str) {
    if packed.listings.iter().any(|listing| listing == name) {
        let shown = str::from_utf8(whole).map(|text| shown_lines(text, pdf).into());
        (Vec::from_iter(shown), "lines that are on no page")
    } else if name.starts_with("anc/") {
        (Vec::new(), "")
    } else if whole.starts_with(b"%PDF") {
        // The log gives no number for the first page, which is also read only to be measured.
        let numbered = pages_used(log, name);
        let with_first = BTreeSet::from_iter(numbered.iter().copied().chain([1]));
        let fewer = Some(&numbered).filter(|pages| !pages.is_empty() && **pages != with_first);
        let reader = packed.plain.main.pdf_reader;
        let choices = fewer.into_iter().chain([&with_first]);
        let bare = choices.filter_map(|pages| reader.bare(whole, pages));
        (bare.collect(), "metadata, attachments and unused pages")
    } else {
        (Vec::from_iter(texkiln_pages::bare_image(whole)), "metadata")
    }
}

/// For each of `contents` that can do with less, its least version, with the next as its part.
pub(super) fn proposals(
    packed: &Packed,
    contents: &Contents,
    pdf: &PageText,
    log: &str,
) -> Vec<Proposal<SmallerFile>> {
    let proposal = |(name, whole): (&String, &Vec<u8>)| {
        let (versions, lost) = versions(packed, name, whole, pdf, log);
        let smaller = versions.into_iter().filter(|content| content != whole);
        smaller.rfold(None, |next, content| {
            let name = name.clone();
            Some(Proposal {
                whole: SmallerFile {
                    name,
                    content,
                    lost,
                },
                parts: Vec::from_iter(next),
            })
        })
    };
    contents.iter().filter_map(proposal).collect()
}

/// What may be left in the file `name`. `None` if it is texkiln's own.
fn what_may_be_left(packed: &Packed, name: &str, is_cut: bool) -> Option<&'static str> {
    let path = Path::new(name);
    if packed.listings.iter().any(|listing| listing == name) {
        return Some("lines that are not shown");
    }
    let mut sources = packed.sources.iter().chain(&packed.databases);
    if let Some(source) = sources.find(|source| source.name == name) {
        let is_generated = source
            .file
            .starts_with(packed.rendered.session.build_folder());
        return match source.kind {
            SourceKind::Text | SourceKind::Package if is_generated => None,
            SourceKind::Text => Some("the names of labels and commands, and settings"),
            SourceKind::Package => Some("comments and unused code"),
            SourceKind::References => Some("parts of entries that are not printed"),
        };
    }
    let whole = packed.others.get(name)?;
    let is_bare = is_cut || texkiln_pages::bare_image(whole).as_ref() == Some(whole);
    Some(match files::extension(path).to_lowercase().as_str() {
        _ if name.starts_with("anc/") => "anything, since they go in as they are",
        "png" | "jpg" | "jpeg" | "pdf" if is_bare => "what is cropped or covered",
        "pdf" => "metadata, unused pages, and what is cropped or covered",
        "png" | "jpg" | "jpeg" | "eps" | "ps" => "metadata, and what is cropped or covered",
        _ if packed.tables.iter().any(|table| table == name) => {
            "rows and digits that are not shown"
        }
        _ => "anything, since they go in as they are",
    })
}

/// A note with one line for each thing that is said of some files.
fn note<'a>(message: &str, said: impl Iterator<Item = (&'a str, &'a str)>) -> Option<Diagnostic> {
    let mut groups: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    said.for_each(|(what, name)| groups.entry(what).or_default().push(name));
    let line = |(what, names): (&&str, &Vec<&str>)| format!("{what}: {}", names.join(", "));
    let lines: Vec<String> = groups.iter().map(line).collect();
    (!lines.is_empty()).then(|| Diagnostic::note(message).details(lines.join("\n")))
}

/// What the author is told of the files in `contents`.
pub(super) fn messages(
    packed: &Packed,
    contents: &Contents,
    chosen: &ChosenCuts<SmallerFile>,
) -> Vec<Diagnostic> {
    let lost = chosen.made.iter().map(|file| (file.lost, &*file.name));
    let is_cut = |name: &str| chosen.made.iter().any(|file| file.name == name);
    let left = contents
        .keys()
        .filter_map(|name| Some((what_may_be_left(packed, name, is_cut(name))?, name.as_str())));
    let refused = chosen.refused.iter().filter(|file| !is_cut(&file.name));
    let refused = BTreeSet::from_iter(refused.map(|file| (&file.name, file.lost)));
    let refused = refused.into_iter().map(|(name, lost)| {
        Diagnostic::warning(format!(
            "{name} is in the bundle with its {lost}, since the pages change without"
        ))
        .hint("look at what the file holds, and save it anew if that is private")
    });
    let notes = [
        note("these files are in the bundle without", lost),
        note("these files may still hold what no page shows", left),
    ];
    notes.into_iter().flatten().chain(refused).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_log_tells_which_pages_of_a_file_are_used() {
        let log = "<use fig/a.pdf, page 3> <use ./fig/a.pdf, page 1> <use ba.pdf, page 7>";
        assert_eq!(pages_used(log, "fig/a.pdf"), [1, 3].into());
    }

    #[test]
    fn a_listing_keeps_its_line_numbers() {
        let pdf = PageText::new("print(total)");
        let text = "token = 'abc'\r\n\nprint(total)\n# more";
        assert_eq!(shown_lines(text, &pdf), "\r\n\nprint(total)\n");
    }
}

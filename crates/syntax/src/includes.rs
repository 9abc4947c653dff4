//! Which files a piece of TeX reads, as far as its text shows.

use crate::commands::{self, Reads};
use crate::source::{self, TexCommand};
use std::path::{Path, PathBuf};
use texkiln_base::files;

/// Whether the file of a `\cachedfigure` counts as included.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Figures {
    Follow,
    Skip,
}

/// A file that a command reads as TeX.
#[derive(Debug, PartialEq, Eq)]
pub struct NamedFile {
    pub name: PathBuf,
    /// The folder that `\import` has names start from, inside this file and for its own name.
    pub base: PathBuf,
}

/// The argument of each command in `code` that uses a file in this way.
pub fn names(code: &str, way: Reads) -> impl Iterator<Item = &str> {
    let readers =
        source::commands(code).filter(move |command| commands::reads(command.name) == Some(way));
    readers.filter_map(|command| Some(command.argument()?.0))
}

/// The one file that `command` reads as TeX by its plain name, and the offset just past that name.
pub fn included<'a>(command: &TexCommand<'a>, figures: Figures) -> Option<(&'a str, usize)> {
    let without_braces = || {
        let name = command
            .rest
            .strip_prefix(' ')?
            .split([' ', '\n', '\r', '\\', '}'])
            .next()?;
        Some((name, command.end() + 1 + name.len()))
    };
    let (name, end) = match commands::reads(command.name)? {
        Reads::Input => command.argument().or_else(without_braces)?,
        Reads::Part | Reads::Subfile | Reads::InputIfExists => command.argument()?,
        Reads::Figure if figures == Figures::Follow => command.argument()?,
        _ => return None,
    };
    Some((name.trim().trim_matches('"'), end))
}

/// The file that TeX would read for `\input{name}`.
pub fn resolve(name: &str, search: &[PathBuf]) -> Option<PathBuf> {
    let candidates = [format!("{name}.tex"), name.to_owned()];
    let mut paths = search.iter().flat_map(|folder| {
        candidates
            .iter()
            .map(|name| files::normalize(&folder.join(name)))
    });
    paths.find(|path| path.is_file())
}

/// The files that `command` reads as TeX, packages included. `base` is the folder of an `\import`
/// around it.
pub fn files_named_by(command: &TexCommand, base: &Path) -> Vec<NamedFile> {
    let imported = |from: &Path| {
        let (folder, end) = command.argument()?;
        let name = source::group(command.rest[end - command.end()..].trim_start())?;
        Some((name, from.join(folder)))
    };
    let named = match commands::reads(command.name) {
        Some(Reads::Package) => {
            let names = command.argument().map_or("", |(names, _)| names).split(',');
            let package = |name: &str| NamedFile {
                name: format!("{}.sty", name.trim()).into(),
                base: base.to_owned(),
            };
            return names.map(package).collect();
        }
        Some(Reads::Import) => imported(Path::new("")),
        Some(Reads::SubImport) => imported(base),
        _ => included(command, Figures::Skip).map(|(name, _)| (name, base.to_owned())),
    };
    let named = named.filter(|(name, _)| !name.is_empty());
    named
        .map(|(name, base)| NamedFile {
            name: name.into(),
            base,
        })
        .into_iter()
        .collect()
}

impl NamedFile {
    /// The name by which TeX finds the file, and its path.
    pub fn resolve(&self, search: &[PathBuf]) -> Option<(PathBuf, PathBuf)> {
        [self.base.join(&self.name), self.name.clone()]
            .into_iter()
            .find_map(|name| {
                let path = resolve(&name.to_string_lossy(), search)?;
                Some((name, path))
            })
    }
}

/// The files that `code` includes, directly or not, each with its code. They are sorted by path.
pub fn included_files(code: &str, search: &[PathBuf], figures: Figures) -> Vec<(PathBuf, String)> {
    with_their_parts(direct_parts(code, Path::new(""), figures), search, figures)
}

/// The main file, whose text is `text`, and then all that it includes, figures too.
pub fn whole_document(main: &Path, text: &str, search: &[PathBuf]) -> Vec<(PathBuf, String)> {
    let code = source::code(text);
    let included = included_files(&code, search, Figures::Follow);
    [(main.to_owned(), code)]
        .into_iter()
        .chain(included)
        .collect()
}

/// The same for `\input{name}`: that file, and all that it includes.
pub fn file_with_parts(name: &str, search: &[PathBuf], figures: Figures) -> Vec<(PathBuf, String)> {
    let file = NamedFile {
        name: name.trim().trim_matches('"').into(),
        base: PathBuf::new(),
    };
    with_their_parts(vec![file], search, figures)
}

fn direct_parts(code: &str, base: &Path, figures: Figures) -> Vec<NamedFile> {
    let parts =
        |command: TexCommand| match (commands::reads(command.name), included(&command, figures)) {
            (Some(Reads::Import | Reads::SubImport), _) => files_named_by(&command, base),
            (_, Some((name, _))) => vec![NamedFile {
                name: name.into(),
                base: base.to_owned(),
            }],
            _ => Vec::new(),
        };
    source::commands(code).flat_map(parts).collect()
}

fn with_their_parts(
    mut pending: Vec<NamedFile>,
    search: &[PathBuf],
    figures: Figures,
) -> Vec<(PathBuf, String)> {
    let mut found: Vec<(PathBuf, String)> = Vec::new();
    while let Some(named) = pending.pop() {
        if let Some((_, file)) = named.resolve(search)
            && !found.iter().any(|(known, _)| *known == file)
        {
            let code = source::code(&files::read_lossy(&file));
            pending.extend(direct_parts(&code, &named.base, figures));
            found.push((file, code));
        }
    }
    found.sort();
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(code: &str) -> Vec<String> {
        let files = files_named_by(&source::commands(code).next().unwrap(), Path::new("outer"));
        files
            .iter()
            .map(|file| file.base.join(&file.name).display().to_string())
            .collect()
    }

    #[test]
    fn input_takes_a_name_with_or_without_braces() {
        for code in [r"\input{part} x", r"\input part x", r#"\input{ "part" } x"#] {
            let (name, end) =
                included(&source::commands(code).next().unwrap(), Figures::Skip).unwrap();
            assert_eq!((name, &code[end..]), ("part", " x"), "{code}");
        }
    }

    #[test]
    fn only_subimport_starts_from_the_folder_around_it() {
        assert_eq!(named(r"\import{inner}{a}"), ["inner/a"]);
        assert_eq!(named(r"\subimport{inner}{a}"), ["outer/inner/a"]);
    }

    #[test]
    fn each_package_of_a_list_is_a_file() {
        assert_eq!(
            named(r"\usepackage[x]{a, b}"),
            ["outer/a.sty", "outer/b.sty"]
        );
        assert_eq!(named(r"\lstinputlisting{a}"), [""; 0]);
    }

    #[test]
    fn files_that_include_each_other_are_listed_once() {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in [
            ("a.tex", r"\input{b}\cachedfigure{c}"),
            ("b.tex", "\\include{a}%\\input{c}"),
            ("c.tex", ""),
        ] {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        let count = |figures| file_with_parts("a", &[folder.path().to_owned()], figures).len();
        assert_eq!([count(Figures::Skip), count(Figures::Follow)], [2, 3]);
    }
}

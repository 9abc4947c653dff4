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

/// The part of the document that `command` reads, and the offset just past its name. `base` is the
/// folder of an `\import` around it.
pub(crate) fn part_named_by(
    command: &TexCommand,
    base: &Path,
    figures: Figures,
) -> Option<(NamedFile, usize)> {
    let imported = |from: &Path| {
        let (folder, end) = command.argument()?;
        let rest = command.rest[end - command.end()..].trim_start();
        let name = source::group(rest)?;
        let end = command.end() + command.rest.len() - rest.len() + name.len() + 2;
        Some((name, from.join(folder), end))
    };
    let (name, base, end) = match commands::reads(command.name)? {
        Reads::Import => imported(Path::new(""))?,
        Reads::SubImport => imported(base)?,
        _ => included(command, figures).map(|(name, end)| (name, base.to_owned(), end))?,
    };
    (!name.is_empty()).then(|| {
        (
            NamedFile {
                name: name.into(),
                base,
            },
            end,
        )
    })
}

/// The same, or else the packages that it loads.
pub(crate) fn files_named_by(command: &TexCommand, base: &Path) -> Vec<NamedFile> {
    if commands::reads(command.name) != Some(Reads::Package) {
        return Vec::from_iter(part_named_by(command, base, Figures::Skip).map(|(named, _)| named));
    }
    let names = command.argument().map_or("", |(names, _)| names).split(',');
    let package = |name: &str| NamedFile {
        name: format!("{}.sty", name.trim()).into(),
        base: base.to_owned(),
    };
    names.map(package).collect()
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

#[cfg(test)]
mod tests {
    use super::*;

    fn named(code: &str) -> Vec<String> {
        let files = files_named_by(&source::commands(code).next().unwrap(), Path::new("outer"));
        files
            .iter()
            .map(|file| texkiln_base::files::with_slashes(&file.base.join(&file.name)))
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
}

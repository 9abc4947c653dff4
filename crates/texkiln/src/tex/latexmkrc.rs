//! The common settings of a `latexmkrc`, read as text. It is Perl, and is never run.

use crate::base::files;
use crate::base::text::pattern;
use crate::manifest::paper::Engine;
use std::path::{Path, PathBuf};

/// The names that such a file may have.
pub const NAMES: [&str; 2] = ["latexmkrc", ".latexmkrc"];
/// Settings that have no bearing on the pages, or that do what texkiln does anyway.
const MOOT: &str = r#"(?x)^(?:push\s*\(?\s*)?[$@](?:out_dir|aux_dir|emulate_aux|clean_\w+|cleanup_\w+|generated_exts|\w*preview\w*|view|silent|
    max_repeat|bibtex_use|recorder|do_cd|default_files|dvi_mode|postscript_mode|pvc_\w+|show_time|jobname|force_mode|biber|bibtex)\b
    |^\$ENV\{['"]?(?:TZ|max_print_line|SOURCE_DATE_EPOCH)|^add_cus_dep\s*\(\s*['"](?:glo|acn|nlo|slo|eps|idx)['"]"#;

/// What texkiln understands of a `latexmkrc`.
#[derive(Default, Debug, PartialEq)]
pub struct RcSettings {
    /// Folders to search, from the file's own. One that ends in `//` stands for all below it too.
    pub paths: Vec<String>,
    pub engine: Option<Engine>,
    pub index_options: Vec<String>,
    /// The lines that were not understood.
    pub ignored: Vec<usize>,
}

/// The file that latexmk would read for a main file in the first of `folders`, or else in the next.
pub fn find(folders: &[&Path]) -> Option<PathBuf> {
    folders
        .iter()
        .flat_map(|folder| NAMES.map(|name| folder.join(name)))
        .find(|file| file.is_file())
}

/// The settings in a file.
pub fn read(file: &Path) -> RcSettings {
    parse(&files::read_lossy(file))
}

fn parse(text: &str) -> RcSettings {
    let mut settings = RcSettings::default();
    let moot = pattern(MOOT);
    let quoted = pattern(r#"'([^']*)'|"([^"]*)""#);
    let path = pattern(r#"^(?:ensure_path\s*\(|\$ENV\{)\s*['"]?(?:TEX|BIB|BST|LUA)INPUTS['"]?"#);
    let command = pattern(r"^\$(pdflatex|xelatex|lualatex|latex|makeindex|pdf_mode)\s*=");
    let mut depth = 0;
    for (line, number) in text
        .lines()
        .map(str::trim)
        .zip(1..)
        .filter(|(line, _)| !line.is_empty() && !line.starts_with('#'))
    {
        // A subroutine does nothing until something names it.
        if depth > 0 || line.starts_with("sub ") {
            depth += line.matches('{').count() as i32 - line.matches('}').count() as i32;
            continue;
        }
        let strings = |text: &str| -> Vec<String> {
            quoted
                .captures_iter(text)
                .filter_map(|found| Some(found.get(1).or(found.get(2))?.as_str().to_owned()))
                .collect()
        };
        let is_understood = if let Some(start) = path.find(line) {
            let lists = strings(&line[start.end()..]);
            let folders = lists
                .iter()
                .flat_map(|list| list.split([':', ';']))
                .filter(|folder| {
                    !folder.is_empty()
                        && !folder.contains(['$', '`'])
                        && !folder.ends_with("INPUTS")
                });
            settings.paths.extend(folders.map(str::to_owned));
            !line.contains('`')
        } else if let Some(found) = command.captures(line) {
            let words = strings(line).concat();
            let rest = line[found[0].len()..].trim_start();
            match &found[1] {
                "pdf_mode" => {
                    settings.engine = [('4', Engine::Lualatex), ('5', Engine::Xelatex)]
                        .into_iter()
                        .find(|(mode, _)| rest.starts_with(*mode))
                        .map(|(_, engine)| engine)
                        .or(settings.engine)
                }
                "makeindex" => settings.index_options = index_options(&words),
                "pdflatex" => {
                    settings.engine = [Engine::Xelatex, Engine::Lualatex]
                        .into_iter()
                        .find(|engine| words.starts_with(engine.program()))
                        .or(settings.engine)
                }
                _ => {}
            }
            !words.contains("shell-escape")
                && !words.contains(['\\', ';', '&', '`'])
                && (&found[1] != "makeindex" || words.starts_with("makeindex"))
        } else {
            moot.is_match(line) || line == "1;"
        };
        settings.ignored.extend((!is_understood).then_some(number));
    }
    settings
}

/// The style and the switches in a command line for makeindex.
pub fn index_options(command: &str) -> Vec<String> {
    let mut words = command.split_whitespace();
    let mut options = Vec::new();
    while let Some(word) = words.next() {
        match word {
            "-s" => options.extend(
                words
                    .next()
                    .into_iter()
                    .flat_map(|style| ["-s".to_owned(), style.to_owned()]),
            ),
            "-c" | "-g" | "-l" | "-r" | "-L" | "-T" => options.push(word.to_owned()),
            _ => {}
        }
    }
    options
}

impl RcSettings {
    /// The folders that `paths` stand for, given the file's own.
    pub fn folders(&self, base: &Path) -> Vec<PathBuf> {
        let expand = |path: &String| {
            let walk = walkdir::WalkDir::new(files::normalize(&base.join(path)))
                .max_depth(if path.ends_with("//") { 8 } else { 0 })
                .sort_by_file_name();
            let is_searched = |entry: &walkdir::DirEntry| {
                entry.path().is_dir()
                    && (entry.depth() == 0
                        || !(files::name(entry.path()).starts_with('.')
                            || entry.file_name() == "build"))
            };
            walk.into_iter()
                .filter_entry(is_searched)
                .flatten()
                .map(walkdir::DirEntry::into_path)
        };
        self.paths.iter().flat_map(expand).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn common_settings_are_understood_and_code_is_not() {
        let text = "ensure_path('TEXINPUTS', './a//');\n$ENV{'BSTINPUTS'} = \"b:\" . \
             $ENV{'BSTINPUTS'};\n$pdf_mode = 5;\n$makeindex = 'makeindex -s own.ist %O -o %D \
             %S';\nsub own {\n system 'x';\n}\n$out_dir = 'out';\nsystem('rm x');\n";
        let [paths, index_options] =
            [["./a//", "b"], ["-s", "own.ist"]].map(|words| words.map(String::from).to_vec());
        assert_eq!(
            parse(text),
            RcSettings {
                paths,
                engine: Some(Engine::Xelatex),
                index_options,
                ignored: vec![9]
            }
        );
    }
}

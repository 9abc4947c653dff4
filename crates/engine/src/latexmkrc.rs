//! The common settings of a `latexmkrc`, read as text. It is Perl, and is never run.

use clap::ValueEnum;
use std::path::{Path, PathBuf};
use texkiln_base::files;
use texkiln_base::text::pattern;
use texkiln_manifest::paper::Engine;

/// The names that such a file may have. latexmk reads the first that exists.
pub const NAMES: [&str; 2] = [".latexmkrc", "latexmkrc"];
/// The programs that may stand in for BibTeX.
const BIBTEX_PROGRAMS: [&str; 5] = ["bibtex", "bibtex8", "bibtexu", "pbibtex", "upbibtex"];
/// Settings that have no bearing on the pages, or that do what texkiln does anyway.
const MOOT: &str = r#"(?x)^(?:push\s*\(?\s*)?[$@](?:out_dir|aux_dir|emulate_aux|clean_\w+|cleanup_\w+|generated_exts|\w*preview\w*|view|silent|
    max_repeat|bibtex_use|recorder|do_cd|default_files|dvi_mode|postscript_mode|pvc_\w+|show_time|jobname|force_mode)\b
    |^\$ENV\{['"]?(?:TZ|max_print_line|SOURCE_DATE_EPOCH)|^add_cus_dep\s*\(\s*['"](?:glo|acn|nlo|slo|eps|idx)['"]"#;

/// What texkiln understands of a `latexmkrc`.
#[derive(Default, Debug, PartialEq)]
pub struct RcSettings {
    /// Folders to search, from the file's own. One that ends in `//` stands for all below it too.
    pub paths: Vec<String>,
    /// The value of `$pdf_mode`.
    mode: Option<char>,
    /// The engines that `$pdflatex` and `$latex` name.
    pdflatex: Option<Engine>,
    latex: Option<Engine>,
    has_dvipdfmx: bool,
    pub bibtex: Option<&'static str>,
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

/// The file that latexmk reads for every paper of this user, if there is one.
pub fn of_user() -> Option<PathBuf> {
    let home = std::env::home_dir()?;
    let settings = std::env::var_os("XDG_CONFIG_HOME").map_or(home.join(".config"), PathBuf::from);
    [settings.join("latexmk/latexmkrc"), home.join(".latexmkrc")]
        .into_iter()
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
    let command =
        pattern(r"^\$(pdflatex|xelatex|lualatex|latex|makeindex|pdf_mode|bibtex|biber|dvipdf)\s*=");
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
            settings.assign(
                &found[1],
                &strings(line).concat(),
                line[found[0].len()..].trim_start(),
            )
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
    /// Takes in `$variable = …`. `command` is the quoted text in the `value`. Returns whether all
    /// of it is understood.
    fn assign(&mut self, variable: &str, command: &str, value: &str) -> bool {
        let program = command.split_whitespace().next().unwrap_or_default();
        let engine = Engine::value_variants()
            .iter()
            .copied()
            .find(|engine| engine.name() == program);
        let has_options = command
            .split_whitespace()
            .skip(1)
            .any(|word| !word.starts_with('%'));
        let is_known = match variable {
            "pdf_mode" => {
                self.mode = value.chars().next();
                true
            }
            "makeindex" => {
                self.index_options = index_options(command);
                program == "makeindex"
            }
            "bibtex" => {
                self.bibtex = BIBTEX_PROGRAMS.into_iter().find(|known| *known == program);
                self.bibtex.is_some() && !has_options
            }
            "biber" => program == "biber" && !has_options,
            "dvipdf" => {
                self.has_dvipdfmx = program == "dvipdfmx";
                self.has_dvipdfmx || program == "dvipdf"
            }
            "pdflatex" => {
                self.pdflatex = engine;
                engine.is_some()
            }
            "latex" => {
                self.latex = engine;
                engine.is_some()
            }
            _ => program == variable,
        };
        is_known && !command.contains("shell-escape") && !command.contains(['\\', ';', '&', '`'])
    }

    /// The engine that these settings choose, if they choose one.
    pub fn engine(&self) -> Option<Engine> {
        match (self.mode, self.latex) {
            (Some('4'), _) => Some(Engine::Lualatex),
            (Some('5'), _) => Some(Engine::Xelatex),
            (Some('1'), _) => self.pdflatex,
            (_, Some(other)) if other != Engine::Latex => Some(other),
            (Some('3') | None, _) if self.has_dvipdfmx => Some(Engine::LatexDvipdfmx),
            (Some('2' | '3'), _) => Some(Engine::Latex),
            _ => self.pdflatex,
        }
    }

    /// Whether any of them could change a page.
    pub fn may_change_pages(&self) -> bool {
        let has_other_engine = self
            .engine()
            .is_some_and(|engine| engine != Engine::Pdflatex);
        has_other_engine
            || !self.paths.is_empty()
            || !self.index_options.is_empty()
            || !self.ignored.is_empty()
    }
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
                mode: Some('5'),
                index_options,
                ignored: vec![9],
                ..RcSettings::default()
            }
        );
    }

    #[test]
    fn the_mode_and_the_commands_choose_the_engine_in_any_order() {
        for (text, engine) in [
            ("$pdf_mode = 2;", Some(Engine::Latex)),
            (
                "$pdf_mode = 3;\n$dvipdf = 'dvipdfmx %O -o %D %S';",
                Some(Engine::LatexDvipdfmx),
            ),
            (
                "$latex = 'uplatex %O %S';\n$pdf_mode = 3;",
                Some(Engine::Uplatex),
            ),
            ("$latex = 'platex';\n$pdf_mode = 1;", None),
            ("$pdflatex = 'xelatex %O %S';", Some(Engine::Xelatex)),
        ] {
            assert_eq!(parse(text).engine(), engine, "{text}");
        }
    }

    #[test]
    fn a_program_that_is_not_known_is_not_passed_over_in_silence() {
        let settings =
            parse("$bibtex = 'upbibtex %O %B';\n$latex = 'mytex';\n$biber = 'biber --tool';");
        assert_eq!(
            (settings.bibtex, settings.ignored),
            (Some("upbibtex"), vec![2, 3])
        );
    }
}

//! A built version of the paper, and its text as one file.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::Result;
use texkiln_base::files;
use texkiln_build::stages::provenance::record::{Item, ItemKind, Provenance};
use texkiln_build::stages::render::generated;
use texkiln_build::stages::typeset::Built;
use texkiln_build::stages::typeset::record;
use texkiln_syntax::commands::{Reads, Role, has_role, reads};
use texkiln_syntax::includes::{Figures, NamedFile};
use texkiln_syntax::source::{self, Source, TexCommand};
use texkiln_syntax::{includes, pictures};

const DEEPEST_INCLUDE: usize = 16;
/// latexdiff marks nothing in an optional argument, so it gets stand-ins for the brackets of this
/// one.
pub const TITLE_BLOCK: [(&str, &str); 2] = [
    (r"\texkilnopentitle", r"\twocolumn[{"),
    (r"\texkilnclosetitle", "}]"),
];

/// One of the two builds that `diff` compares.
pub struct Version {
    pub root: PathBuf,
    pub provenance: Provenance,
    /// The list of references that BibTeX made.
    references: PathBuf,
}

/// A paper's text as one file.
#[derive(Default)]
pub struct Flat {
    pub text: String,
    /// The files whose text it holds, from the root.
    pub prose: BTreeSet<String>,
}

impl Version {
    /// `like` is today's build, whose place in the cache is the same.
    pub fn at(root: &Path, like: &Built) -> Result<Self> {
        let references = like.job.file_in(&record::aux_folder(&like.job), "bbl");
        let today = like.job.cache_folder.ancestors().nth(3).unwrap_or(root);
        Ok(Self {
            root: root.to_owned(),
            provenance: Provenance::read(root)?,
            references: root.join(files::within(&references, today)),
        })
    }

    /// The value, figure or other item of this name, if this version has it.
    pub fn item(&self, kind: ItemKind, name: &str) -> Option<&Item> {
        self.provenance
            .items
            .iter()
            .find(|item| item.kind == kind && item.name == name)
    }

    /// The source of each picture in a file. latexdiff cannot mark inside one.
    pub fn pictures_in(&self, name: &str) -> Vec<String> {
        let code = source::code(&files::read_lossy(&self.root.join(name)));
        let starts = source::commands(&code).filter(|command| command.name != "cachedfigure");
        starts
            .filter_map(|command| {
                Some(code[command.start..pictures::end_of(&command, &code)?].to_owned())
            })
            .collect()
    }

    /// The file that TeX really read for `name`.
    fn read_for(&self, name: &Path, base: &Path) -> Option<PathBuf> {
        let main = self.root.join(&self.provenance.main);
        let search = [
            self.root.join("build/generated"),
            files::parent(&main).to_owned(),
            self.root.clone(),
        ];
        let was_read = |file: &PathBuf| {
            self.provenance
                .files
                .contains_key(&*files::within(file, &self.root).to_string_lossy())
        };
        let is_generated = |file: &PathBuf| file.starts_with(&search[0]);
        let found = [base.join(name), name.to_owned()]
            .into_iter()
            .filter_map(|name| includes::resolve(&name.to_string_lossy(), &search));
        let along_path = self
            .provenance
            .files
            .keys()
            .map(|read| self.root.join(read))
            .filter(|read| read.ends_with(name) || read.with_extension("").ends_with(name));
        found
            .filter(|file| was_read(file) || is_generated(file))
            .chain(along_path.filter(|file| files::extension(file) == "tex"))
            .next()
    }

    /// The whole paper as one file, with its values and references written out.
    pub fn flatten(&self) -> Result<Flat> {
        let mut flat = Flat {
            prose: [self.provenance.main.clone()].into(),
            ..Flat::default()
        };
        flat.text = self.flattened(
            &Source::read(&self.root.join(&self.provenance.main))?.text,
            Path::new(""),
            0,
            &mut flat.prose,
        )?;
        Ok(flat)
    }

    /// A piece of TeX with its includes and values written out.
    pub fn inlined(&self, text: &str) -> Result<String> {
        self.flattened(text, Path::new(""), 0, &mut BTreeSet::new())
    }

    /// `text` with its includes, values and references written out, so that latexdiff sees them
    /// change.
    fn flattened(
        &self,
        text: &str,
        base: &Path,
        depth: usize,
        prose: &mut BTreeSet<String>,
    ) -> Result<String> {
        let code = source::code(text);
        let mut flat = String::new();
        let mut copied = 0;
        for command in source::commands(&code) {
            let after = code.len() - command.rest.len();
            let replaced = match command.name {
                _ if command.start < copied => continue,
                // Braces would split a number into words.
                "val" | "valof" => {
                    texkiln_syntax::values::printed_by(&command).and_then(|(name, end)| {
                        Some((
                            self.item(ItemKind::Value, &name)?
                                .tex
                                .as_ref()?
                                .replace("{,}", ","),
                            end,
                        ))
                    })
                }
                "bibliography" if self.references.is_file() => command
                    .argument()
                    .map(|(_, end)| (files::read_lossy(&self.references), end)),
                "endinput"
                    if depth > 0
                        && command.depth == 0
                        && !code[..command.start]
                            .rsplit('\n')
                            .next()
                            .unwrap_or_default()
                            .contains(r"\if") =>
                {
                    Some((String::new(), code.len()))
                }
                "twocolumn" if command.rest.starts_with('[') => {
                    match source::option_length(&code[after + 1..]) {
                        Some(length) => {
                            let inner = self.flattened(
                                &text[after + 1..after + 1 + length],
                                base,
                                depth + 1,
                                prose,
                            )?;
                            Some((
                                format!("{} {inner} {} ", TITLE_BLOCK[0].0, TITLE_BLOCK[1].0),
                                after + length + 2,
                            ))
                        }
                        None => None,
                    }
                }
                name if matches!(reads(name), Some(Reads::InputIfExists | Reads::Package)) => None,
                _ if depth < DEEPEST_INCLUDE => {
                    self.included(&command, after, base, depth, prose)?
                }
                _ => None,
            };
            if let Some((replacement, end)) = replaced {
                flat.extend([&text[copied..command.start], &replacement]);
                copied = end;
            }
        }
        Ok(flat + &text[copied..])
    }

    /// The text that `command` includes, and where the command ends.
    fn included(
        &self,
        command: &TexCommand,
        after: usize,
        base: &Path,
        depth: usize,
        prose: &mut BTreeSet<String>,
    ) -> Result<Option<(String, usize)>> {
        let is_subfile = reads(command.name) == Some(Reads::Subfile);
        let Some(NamedFile { name, base }) = includes::files_named_by(command, base).pop() else {
            return Ok(None);
        };
        let Some(file) = self.read_for(&name, &base) else {
            return Ok(None);
        };
        let text = Source::read(&file)?.text;
        // Its own preamble is for a package to skip, or to collect.
        if source::preamble_end(&source::code(&text)).is_some() && !is_subfile {
            return Ok(None);
        }
        let body = text
            .split_once(r"\begin{document}")
            .filter(|_| is_subfile)
            .and_then(|(_, body)| body.split(r"\end{document}").next());
        prose.insert(
            files::within(&file, &self.root)
                .to_string_lossy()
                .into_owned(),
        );
        let mut inner = self.flattened(body.unwrap_or(&text), &base, depth + 1, prose)?;
        // Images in an imported file are named from its folder.
        for image in includes::names(&source::code(&inner), Reads::Graphics)
            .filter(|_| !base.as_os_str().is_empty())
        {
            let is_there = |read: &String| {
                Path::new(read)
                    .with_extension("")
                    .ends_with(base.join(image).with_extension(""))
            };
            if self.provenance.files.keys().any(is_there) {
                inner = inner.replace(
                    &format!("{{{image}}}"),
                    &format!("{{{}}}", base.join(image).display()),
                );
            }
        }
        let inner = inner
            .lines()
            .skip_while(|line| generated::source_in_heading(line).is_some())
            .collect::<Vec<&str>>()
            .join("\n");
        let page_break = if has_role(command.name, Role::StartsPage) {
            "\\clearpage\n"
        } else {
            ""
        };
        let ending = if inner.lines().last().is_some_and(|line| line.contains('%'))
            || !page_break.is_empty()
        {
            "\n"
        } else {
            " "
        };
        let second_argument = || {
            command.argument().and_then(|(_, end)| {
                Some(end + source::group(&command.rest[end - after..])?.len() + 2)
            })
        };
        let end = includes::included(command, Figures::Skip)
            .map(|(_, end)| end)
            .or_else(second_argument);
        Ok(end.map(|end| (format!("{page_break}{inner}{ending}{page_break}"), end)))
    }
}

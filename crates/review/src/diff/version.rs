//! A built version of the paper, and its text as one file.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::Result;
use texkiln_base::files;
use texkiln_build::session::Session;
use texkiln_build::session::document::Document;
use texkiln_build::stages::provenance::record::{Item, ItemKind, Provenance};
use texkiln_build::stages::render::generated;
use texkiln_build::stages::typeset::record;
use texkiln_syntax::commands::{Reads, Role, has_role};
use texkiln_syntax::includes::{Figures, NamedFile};
use texkiln_syntax::source::{self, Source, TexCommand};
use texkiln_syntax::values;
use texkiln_syntax::walk::{self, Include, Part, Reach};
use texkiln_syntax::{includes, pictures};

/// latexdiff marks nothing in an optional argument, so it gets stand-ins for the brackets of this
/// one.
pub(crate) const TITLE_BLOCK: [(&str, &str); 2] = [
    (r"\texkilnopentitle", r"\twocolumn[{"),
    (r"\texkilnclosetitle", "}]"),
];

/// One of the two builds that `diff` compares.
pub(crate) struct Version {
    pub root: PathBuf,
    generated: PathBuf,
    pub provenance: Provenance,
    /// The list of references that BibTeX made.
    references: PathBuf,
}

/// A paper's text as one file.
#[derive(Default)]
pub(crate) struct Flat {
    pub text: String,
    /// The files whose text it holds, from the root.
    pub prose: BTreeSet<String>,
}

impl Version {
    /// The version that `session` has built.
    pub(crate) fn of(session: &Session) -> Result<Self> {
        Self::with(session, Provenance::read(&session.provenance_file())?)
    }

    /// A version that does not build, as its sources show it. `like` names the files that it may read.
    pub(crate) fn unbuilt(session: &Session, like: &Self) -> Result<Self> {
        let paper = Document::paper(session)?;
        let sources = paper
            .sources(session)
            .into_iter()
            .map(|(file, _)| session.shown(&file));
        let names = sources.chain(like.provenance.files.keys().cloned());
        let files =
            names.filter_map(|name| Some((name.clone(), Some(files::hash(&session.path(name))?))));
        Self::with(
            session,
            Provenance {
                main: session.shown(&paper.main),
                files: files.collect(),
                ..Provenance::default()
            },
        )
    }

    fn with(session: &Session, provenance: Provenance) -> Result<Self> {
        let job = Document::paper(session)?.job(session)?;
        Ok(Self {
            root: session.root.clone(),
            generated: session.generated_folder(),
            provenance,
            references: job.file_in(&record::aux_folder(&job), "bbl"),
        })
    }

    /// The value, figure or other item of this name, if this version has it.
    pub(crate) fn item(&self, kind: ItemKind, name: &str) -> Option<&Item> {
        self.provenance
            .items
            .iter()
            .find(|item| item.kind == kind && item.name == name)
    }

    /// The source of each picture in a file. latexdiff cannot mark inside one.
    pub(crate) fn pictures_in(&self, name: &str) -> Vec<String> {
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
            self.generated.clone(),
            files::parent(&main).to_owned(),
            self.root.clone(),
        ];
        let was_read = |file: &PathBuf| {
            self.provenance
                .files
                .contains_key(&files::with_slashes(files::within(file, &self.root)))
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

    fn walk(&self, text: &str) -> Part {
        let open = |NamedFile { name, base }: &NamedFile| {
            let file = self.read_for(name, base)?;
            let text = Source::read(&file).ok()?.text;
            Some((file, text))
        };
        let main = self.root.join(&self.provenance.main);
        walk::document(&main, text, &open, Reach::Read, Figures::Skip)
    }

    /// The whole paper as one file, with its values and references written out.
    pub(crate) fn flatten(&self) -> Result<Flat> {
        let main = Source::read(&self.root.join(&self.provenance.main))?;
        let mut prose = BTreeSet::new();
        let text = self.flattened(&self.walk(&main.text), &mut prose) + "\n";
        Ok(Flat { text, prose })
    }

    /// A piece of TeX with its includes and values written out.
    pub(crate) fn inlined(&self, text: &str) -> String {
        self.flattened(&self.walk(text), &mut BTreeSet::new())
    }

    /// A part with its includes, values and references written out, so that latexdiff sees them
    /// change. `prose` gets the files whose text that is.
    fn flattened(&self, part: &Part, prose: &mut BTreeSet<String>) -> String {
        prose.insert(files::with_slashes(files::within(&part.file, &self.root)));
        let is_plain_text = |include: &&Include| match include.way {
            Reads::InputIfExists => false,
            Reads::Subfile => true,
            // Its own preamble is for a package to skip, or to collect.
            _ => !include.part.is_inner_document && !include.part.may_end_early,
        };
        let includes = part.includes.iter().filter(is_plain_text);
        let mut edits = Vec::from_iter(
            includes.map(|include| (include.span.clone(), self.included(include, prose))),
        );
        edits.extend(
            source::commands(&part.code)
                .flat_map(|command| self.written_out(&command).unwrap_or_default()),
        );
        part.inner_text(edits)
    }

    /// The edits that let latexdiff see what `command` prints.
    fn written_out(&self, command: &TexCommand) -> Option<Vec<(Range<usize>, String)>> {
        Some(match command.name {
            "val" | "valof" => {
                let (name, end) = values::printed_by(command)?;
                let tex = self.item(ItemKind::Value, &name)?.tex.as_ref()?;
                // Braces would split a number into words.
                vec![(command.start..end, tex.replace("{,}", ","))]
            }
            "bibliography" if self.references.is_file() => {
                vec![(
                    command.start..command.argument()?.1,
                    files::read_lossy(&self.references),
                )]
            }
            "twocolumn" => {
                let inside = command.end() + 1;
                let end = inside + source::option_length(command.rest.strip_prefix('[')?)?;
                let [(opening, _), (closing, _)] = TITLE_BLOCK;
                vec![
                    (command.start..inside, format!("{opening} ")),
                    (end..end + 1, format!(" {closing} ")),
                ]
            }
            _ => return None,
        })
    }

    /// The text that stands in place of an include.
    fn included(&self, include: &Include, prose: &mut BTreeSet<String>) -> String {
        let base = &include.part.base;
        let mut inner = self.flattened(&include.part, prose);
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
                    &format!("{{{}}}", files::with_slashes(&base.join(image))),
                );
            }
        }
        let inner = inner
            .lines()
            .skip_while(|line| generated::source_in_heading(line).is_some())
            .collect::<Vec<&str>>()
            .join("\n");
        let page_break = if has_role(&include.command, Role::StartsPage) {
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
        format!("{page_break}{inner}{ending}{page_break}")
    }
}

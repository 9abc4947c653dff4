//! Lists that lie beside the main file: some the author keeps by hand, and some a build by hand
//! left behind.

use crate::session::Session;
use crate::session::document::Document;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::files;
use texkiln_base::text::pattern;
use texkiln_engine::job::Job;
use texkiln_engine::latexmk::ListOptions;
use texkiln_engine::latexmkrc;
use texkiln_engine::workspace::AuxFiles;
use texkiln_syntax::commands::Reads;
use texkiln_syntax::includes;
use texkiln_syntax::outline::Outline;

/// What a build by hand leaves beside the main file, for its next pass to read.
const LEFTOVERS: [&str; 12] = [
    "aux", "bbl", "toc", "lof", "lot", "loa", "lol", "out", "nav", "snm", "brf", "thm",
];

/// The bibliography and the index that the author keeps by hand, and the options for making the
/// others.
pub struct AuthorLists {
    pub options: ListOptions,
    /// A `.bbl` and an `.ind` that are used as they are.
    pub files: Vec<PathBuf>,
    pub warning: Option<Diagnostic>,
}

impl AuthorLists {
    /// Looks beside the main file for lists.
    pub fn find(session: &Session, document: &Document, job: &Job, outline: &Outline) -> Self {
        let beside_main = |extension: &str| {
            Some(document.main.with_extension(extension))
                .filter(|file| session.cache.hash(file).is_some())
        };
        let names = outline
            .all_code()
            .flat_map(|code| includes::names(code, Reads::Database));
        let mut databases = names
            .flat_map(|list| list.split(','))
            .map(|name| format!("{}.bib", name.trim().trim_end_matches(".bib")));
        let database = databases.find_map(|name| includes::resolve(&name, &job.search));
        // BibTeX's log and the database show a `.bbl` to be a leftover.
        let references =
            beside_main("bbl").filter(|_| beside_main("blg").is_none() || database.is_none());
        let warning = references.as_ref().zip(database).map(|(kept, database)| {
            Diagnostic::warning(format!(
                "this file is used as it is, so {} is not read",
                session.shown(&database)
            ))
            .in_file(kept)
            .hint("delete it to have the references made from the database")
        });
        let reads_own_list = outline.files.keys().any(|file| {
            files::extension(file) == "bbl" && *file != document.main.with_extension("bbl")
        });
        // imakeidx would hand its options to makeindex through shell escape.
        let in_source = outline
            .all_code()
            .filter(|code| code.contains(r"\makeindex"))
            .find_map(|code| {
                Some(latexmkrc::index_options(
                    &pattern(r"\\makeindex\s*\[[^\]]*options\s*=\s*\{?([^,}\]]*)")
                        .captures(code)?[1],
                ))
            });
        let index_options = in_source
            .or_else(|| Some(document.latexmkrc(session)?.1.index_options))
            .unwrap_or_default();
        let options = ListOptions {
            keeps_references: reads_own_list || references.is_some(),
            index_options,
            bibtex: document
                .latexmkrc(session)
                .and_then(|(_, settings)| settings.bibtex),
        };
        Self {
            options,
            files: references.into_iter().chain(beside_main("ind")).collect(),
            warning,
        }
    }

    /// Adds what TeX and latexmk must find in their own folder, or they would read and rewrite the
    /// author's.
    pub(crate) fn add_to(
        &self,
        aux_files: &mut AuxFiles,
        job: &Job,
        outline: &Outline,
    ) -> Result<()> {
        let named = |extension: &str| job.file_name(extension);
        aux_files
            .entry(named("aux"))
            .or_insert_with(|| b"\\relax\n".to_vec());
        for kept in &self.files {
            aux_files
                .entry(named(&files::extension(kept)))
                .or_insert(files::read(kept)?);
        }
        let parts = outline
            .all_code()
            .flat_map(|code| includes::names(code, Reads::Part));
        let names = parts
            .map(|part| {
                files::normalize(Path::new(&format!("{}.aux", part.trim_end_matches(".tex"))))
            })
            .chain(LEFTOVERS.map(named));
        for name in names.filter(|name| {
            name.is_relative() && !name.starts_with("..") && job.folder.join(name).exists()
        }) {
            aux_files.entry(name).or_default();
        }
        Ok(())
    }
}

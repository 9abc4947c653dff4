//! Documents that the paper refers to with `xr`. Each is built too, until the references between
//! them hold.

use super::build::{self, HeadStart};
use super::built::BuiltDocument;
use super::record;
use crate::session::document::Document;
use crate::stages::render::Rendered;
use std::path::PathBuf;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_manifest::names::plain_name;
use texkiln_syntax::includes::Figures;
use texkiln_syntax::source::{self, Source};
use texkiln_syntax::walk;
use texkiln_syntax::{detect, includes};

/// A label may move a page, which moves another label, but not for ever.
const MOST_ROUNDS: usize = 4;

/// The names in `\externaldocument[prefix]{name}` and in the wrapper that Overleaf's guide has for
/// it.
pub fn named_in(code: &str) -> Vec<&str> {
    let naming = source::commands(code).filter(|command| {
        command.name.ends_with("externaldocument") || command.name == "externalcitedocument"
    });
    let names = naming.filter_map(|command| {
        command.rest[..source::arguments_length(command.rest)]
            .split_once('{')?
            .1
            .split('}')
            .next()
    });
    names.filter(|name| !name.contains(['#', '\\'])).collect()
}

/// Each document that `document` names, with the name.
fn referred_to(document: &Document) -> Vec<(String, PathBuf)> {
    let code = source::code(&document.source.text);
    let preamble = &code[..source::preamble_end(&code).unwrap_or(code.len())];
    let included: String = walk::included_files(
        preamble,
        std::slice::from_ref(&document.folder),
        Figures::Skip,
    )
    .into_iter()
    .map(|(_, code)| code)
    .collect();
    let found = |name: &str| {
        Some((
            name.to_owned(),
            includes::resolve(name, std::slice::from_ref(&document.folder))
                .filter(|file| detect::is_document(file))?,
        ))
    };
    named_in(preamble)
        .into_iter()
        .chain(named_in(&included))
        .filter_map(found)
        .filter(|(_, file)| *file != document.main)
        .collect()
}

/// The labels of a built document as one file, those of its included parts too.
pub fn labels(built: &BuiltDocument) -> String {
    let aux_files = record::read_aux_files(&built.job);
    let lists = aux_files
        .iter()
        .filter(|(name, _)| files::extension(name) == "aux")
        .map(|(_, content)| String::from_utf8_lossy(content));
    let lists: String = lists.collect();
    lists
        .split_inclusive('\n')
        .filter(|line| line.starts_with(r"\newlabel") || line.starts_with(r"\bibcite"))
        .collect()
}

/// Where `document` finds the labels of the one that it calls `name`, unless that is outside the cache.
fn labels_file(rendered: &Rendered, document: &Document, name: &str) -> Option<PathBuf> {
    let cache = rendered.session.cache_folder();
    let support = cache.join(&document.cache_name).join("support");
    // TeX seeks a name with `..` from its output folder, which lies beside this one.
    Some(files::normalize(&support.join(format!("{name}.aux"))))
        .filter(|file| file.starts_with(cache))
}

/// Builds the documents that `paper` refers to, and leaves their labels where the paper finds them.
pub(crate) fn build_all(rendered: &Rendered, paper: &Document) -> Result<Vec<BuiltDocument>> {
    let session = &rendered.session;
    let mut documents = vec![paper.clone()];
    for (name, main) in referred_to(paper) {
        if labels_file(rendered, paper, &name).is_none() {
            let far = format!("`{name}` is not built, so references to it may be out of date");
            let far = Diagnostic::warning(far).in_file(&paper.main);
            session.say(far.hint("name it by a relative path with at most two `..`"));
            continue;
        }
        let stem = plain_name(&files::stem(&main));
        let is_papers = session.of_target(&stem) == session.name();
        let name = if is_papers {
            format!("{stem}-supplement")
        } else {
            stem.clone()
        };
        let pdf = paper.pdf.with_file_name(session.of_target(&name) + ".pdf");
        let cache_name = format!("{}+{stem}", paper.cache_name);
        let folder = files::parent(&main).to_owned();
        documents.push(Document {
            cache_name,
            source: Source::read(&main)?,
            folder,
            pdf,
            main,
            ..paper.clone()
        });
    }
    if documents.len() > 1 {
        exchange_labels(rendered, &documents)?;
    }
    documents
        .into_iter()
        .skip(1)
        .map(|document| build::build(rendered, document, HeadStart::none()))
        .collect()
}

/// Builds all `documents` out of sight, the paper last, until their labels stop changing.
///
/// Until then an undefined reference says nothing, so no warning is reported.
fn exchange_labels(rendered: &Rendered, documents: &[Document]) -> Result<()> {
    let session = &rendered.session;
    for _ in 0..MOST_ROUNDS {
        let engine = || documents[0].engine.brought_up_to_date(session).engine();
        let first_engine = engine();
        let mut has_changed = false;
        for document in documents.iter().rev() {
            let pdf = session
                .cache_folder()
                .join(&document.cache_name)
                .join("unsettled.pdf");
            let hidden = Document {
                is_lenient: true,
                pdf,
                ..document.clone()
            };
            let labels = labels(&build::build(rendered, hidden, HeadStart::none())?);
            for reader in documents {
                for (name, _) in referred_to(reader)
                    .iter()
                    .filter(|(_, file)| *file == document.main)
                {
                    let Some(file) = labels_file(rendered, reader, name) else {
                        continue;
                    };
                    has_changed |= !files::holds(&file, labels.as_bytes())
                        && !std::ptr::eq(reader, &documents[0]);
                    store::write(&file, &labels)?;
                }
            }
        }
        // Labels from another engine may be on other pages.
        if !has_changed && engine() == first_engine {
            break;
        }
    }
    Ok(())
}

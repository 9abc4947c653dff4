//! Stage 9, with `portable = true`: keeps a committed folder with all that TeX needs, so that plain
//! latexmk builds a clone.

use super::render::Rendered;
use super::render::generated::{self, PACKAGE};
use super::typeset::BuiltDocument;
use super::typeset::requested_files::RequestedFiles;
use crate::session::Session;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, Error, Result};
use texkiln_base::{difference, files};
use texkiln_protocol::FileRequest;

const FOLDER: &str = "texkiln";
/// The hash of each file as texkiln wrote it, so that any clone can tell an edit from a stale file.
const INDEX: &str = "index.txt";

/// The files by their paths from the main file's folder.
pub type PortableFiles = BTreeMap<PathBuf, Vec<u8>>;

fn base(session: &Session) -> PathBuf {
    files::parent(&session.main_file()).to_owned()
}

/// The files in the index, by their full paths.
pub(crate) fn indexed(session: &Session) -> BTreeMap<PathBuf, String> {
    let base = base(session);
    let mut indexed = BTreeMap::new();
    for line in files::read_lossy(&base.join(FOLDER).join(INDEX)).lines() {
        let entry = line
            .split_once("  ")
            .map(|(hash, name)| (files::normalize(&base.join(name)), hash.to_owned()));
        indexed.extend(entry.filter(|(file, _)| {
            file.starts_with(base.join(FOLDER))
                || (file.ends_with("texkiln.sty") && file.starts_with(&session.root))
        }));
    }
    indexed
}

/// The hash for the index. It leaves out carriage returns, which git may have added on Windows.
fn hash_of(file: &Path, content: &[u8]) -> String {
    let is_text = !files::is_one_of(file, &["pdf"]);
    files::short_hash_of(
        content
            .iter()
            .copied()
            .filter(|&byte| !is_text || byte != b'\r')
            .collect::<Vec<u8>>(),
    )
}

/// What TeX finds in the `folder` of a main file for `\usepackage{texkiln}`, when texkiln is not the one to
/// run it.
fn loader(session: &Session, folder: &Path) -> Vec<u8> {
    let route = |to: &Path| files::with_slashes(&files::route(to, folder));
    let text = include_str!("portable.sty")
        .replace("FOLDER", &route(&base(session).join(FOLDER)))
        .replace("ROOT", &route(&session.root));
    (generated::heading(session, &session.manifest.file) + &text).into_bytes()
}

/// The generated files, without the point layers, which are known only once TeX has run.
pub fn contents(session: &Session) -> Result<PortableFiles> {
    let generated = session.generated_folder();
    let folder = Path::new(FOLDER);
    let listed = session
        .manifest
        .paper
        .documents
        .iter()
        .map(|main| session.path(main.get_ref()));
    let mut contents = PortableFiles::new();
    for main in listed.chain([session.main_file()]) {
        let name = files::route(&main.with_file_name("texkiln.sty"), &base(session));
        contents.insert(name, loader(session, files::parent(&main)));
    }
    for file in session
        .ledger
        .written_under(&generated)
        .into_iter()
        .filter(|file| !file.ends_with("texkiln.sty"))
    {
        contents.insert(
            folder.join(files::within(&file, &generated)),
            files::read(&file)?,
        );
    }
    let heading = "% Written by texkiln. Do not edit it: each build writes it again.\n";
    contents.insert(
        folder.join("texkiln-macros.tex"),
        format!(
            "{heading}{}",
            &PACKAGE[PACKAGE.find(r"\ExplSyntaxOn").unwrap_or(0)..]
        )
        .into_bytes(),
    );
    Ok(contents)
}

/// Fails if someone has edited a generated file, and shows the edit.
pub(crate) fn refuse_edits(rendered: &Rendered) -> Result<()> {
    let session = &rendered.session;
    if !session.manifest.paper.portable {
        return Ok(());
    }
    let fresh = contents(session)?;
    let base = base(session);
    let edit = |(file, hash): (PathBuf, String)| {
        session.cache.touch([file.clone()]);
        let found = std::fs::read(&file)
            .ok()
            .filter(|found| hash_of(&file, found) != hash)?;
        let wanted = fresh
            .get(&files::route(&file, &base))
            .map_or(&[][..], Vec::as_slice);
        // Once the source gives the same text, the edit has been carried over.
        (hash_of(&file, wanted) != hash_of(&file, &found)).then_some(())?;
        let (line, diff) = difference::between(
            &String::from_utf8_lossy(wanted),
            &String::from_utf8_lossy(&found),
            ["as generated", "as edited"],
        );
        let wanted = String::from_utf8_lossy(wanted);
        let source = generated::source_in_heading(&wanted).unwrap_or("its source");
        let hint = format!("make the change in {source}, then delete this file");
        Some(
            Diagnostic::error("this generated file was edited, so texkiln will not overwrite it")
                .at(file, line)
                .details(diff)
                .hint(hint),
        )
    };
    Error::unless_empty(indexed(session).into_iter().filter_map(edit).collect())
}

/// The files of the folder that are not as in `fresh`, or that it lacks. Point layers are named by
/// their content.
pub fn stale(session: &Session, fresh: &PortableFiles) -> Vec<Diagnostic> {
    let base = base(session);
    let indexed = indexed(session);
    let is_layer = |file: &Path| files::name(file).starts_with("texkiln-points-");
    let differs = |(name, content): (&PathBuf, &Vec<u8>)| {
        let found = std::fs::read(base.join(name)).unwrap_or_default();
        let (line, diff) = difference::between(
            &String::from_utf8_lossy(&found),
            &String::from_utf8_lossy(content),
            difference::STALE,
        );
        (hash_of(name, &found) != hash_of(name, content)).then(|| {
            Diagnostic::error("this file is stale")
                .at(base.join(name), line)
                .details(diff)
        })
    };
    let is_wrong = |(file, hash): &(&PathBuf, &String)| {
        if is_layer(file) {
            !std::fs::read(file).is_ok_and(|found| hash_of(file, &found) == **hash)
        } else {
            !fresh.contains_key(&files::route(file, &base))
        }
    };
    let others = indexed
        .iter()
        .filter(is_wrong)
        .map(|(file, _)| Diagnostic::error("this file is stale").in_file(file));
    fresh
        .iter()
        .filter_map(differs)
        .chain(others)
        .map(|problem| problem.hint("build, and commit the result"))
        .collect()
}

/// Brings the committed folder up to date, if the paper is portable.
pub fn update<'a>(
    rendered: &Rendered,
    documents: impl Iterator<Item = &'a BuiltDocument>,
) -> Result<()> {
    let session = &rendered.session;
    if !session.manifest.paper.portable {
        return Ok(());
    }
    let mut contents = contents(session)?;
    let base = base(session);
    for built in documents {
        let requested_files = RequestedFiles::new(rendered, &built.job);
        let for_layers = built
            .record
            .requests
            .iter()
            .filter(|request| !matches!(request, FileRequest::Image(_)));
        for layer in Error::gather(for_layers.map(|request| requested_files.make(request)))?
            .into_iter()
            .flatten()
        {
            contents.insert(
                Path::new(FOLDER).join(files::name(&layer)),
                files::read(&layer)?,
            );
        }
    }
    // A file in the index is texkiln's, even if it was written in another clone.
    for file in indexed(session)
        .into_keys()
        .chain([base.join(FOLDER).join(INDEX)])
    {
        files::hash(&file)
            .map(|hash| session.ledger.record(&file, &hash))
            .transpose()?;
        if !contents.contains_key(&files::route(&file, &base)) && !file.ends_with(INDEX) {
            session.ledger.remove(&file)?;
        }
    }
    let lines = contents.iter().map(|(name, content)| {
        format!(
            "\n{}  {}\n",
            hash_of(name, content),
            files::with_slashes(name)
        )
    });
    let index =
        "Written by texkiln, with the files that it lists. Commit them all, and edit none.\n"
            .to_owned()
            + &lines.collect::<String>();
    contents.iter().try_for_each(|(name, content)| {
        session
            .ledger
            .write(&files::normalize(&base.join(name)), content)
    })?;
    session.ledger.write(&base.join(FOLDER).join(INDEX), index)
}

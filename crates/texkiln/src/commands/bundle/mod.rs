//! The submission: only what the paper reads, mended to arXiv's rules, and proven to build.

mod archive;
mod comments;
mod names;
mod proof;

use crate::base::diagnostic::{Diagnostic, OnFile, Result, counted};
use crate::base::files;
use crate::base::process;
use crate::manifest::Engine;
use crate::stages::session::Session;
use crate::tex::source::{self, Source, Verbatims};
use crate::tex::{Built, Typesetter};
use archive::Contents;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

const TEX_SOURCES: [&str; 7] = ["tex", "ltx", "tikz", "pgf", "sty", "cls", "bbl"];

/// How [`Project::bundle`](crate::Project::bundle) packs. Start from `default()` and set fields.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct BundleOptions {
    /// Write a .zip, as Overleaf and many journals want, in place of a .tar.gz
    #[arg(long)]
    pub zip: bool,
    /// Leave the % comments in
    #[arg(long)]
    pub keep_comments: bool,
}

pub(crate) fn bundle(
    session: &Session,
    typesetter: &Typesetter,
    built: &Built,
    options: BundleOptions,
) -> Result<PathBuf> {
    let started = Instant::now();
    match typesetter.engine {
        Engine::Pdflatex => {}
        Engine::Xelatex => {
            session.say(Diagnostic::warning("check that arXiv currently takes XeLaTeX, and select it when you submit"))
        }
        Engine::Lualatex => {
            let problem = Diagnostic::error("arXiv does not run LuaLaTeX").in_file(&session.manifest.file);
            return Err(problem.hint("set `engine = \"pdflatex\"`").into());
        }
    }
    let members = members(session, typesetter, built);
    let (contents, renamed) = contents(session, typesetter, &members, options)?;
    let file =
        session.build_folder().join(format!("{}-arxiv.{}", session.name(), if options.zip { "zip" } else { "tar.gz" }));
    let packed = archive::pack(&contents, options.zip).cannot("pack", &file)?;

    let scratch = files::scratch(None)?;
    archive::unpack(&packed, options.zip, scratch.path()).cannot("unpack", &file)?;
    let hint = match renamed.is_empty() {
        true => "a file that is named by a macro or lies outside the project may be missing; or try --keep-comments"
            .to_owned(),
        false => format!(
            "{}, nor paths outside the bundle, so these were renamed: {}. Rename or move them yourself",
            names::RULE,
            renamed.join(", ")
        ),
    };
    let pages =
        proof::prove(session, typesetter, scratch.path()).map_err(|error| error.map(|problem| problem.hint(&hint)))?;
    files::write(&file, packed)?;
    session.stage(
        "bundle",
        started,
        format!("{}; built alone, and gave the same {}", counted(contents.len(), "file"), counted(pages, "page")),
    );
    Ok(file)
}

/// Each file to pack, by the name under which the paper finds it.
fn members(session: &Session, typesetter: &Typesetter, built: &Built) -> Vec<(String, PathBuf)> {
    let document = &typesetter.document;
    let ingredients = built.ingredients(session);
    let is_tex =
        |file: &&PathBuf| file.starts_with(&session.root) && TEX_SOURCES.contains(&files::extension(file).as_str());
    let text: String = ingredients
        .iter()
        .filter(is_tex)
        .chain([&document.main])
        .map(|file| source::code(&files::read_lossy(file)))
        .collect();
    let distribution = distribution_folders();
    let own_folders =
        [typesetter.settled_folder(), typesetter.support.clone(), session.generated_folder(), document.folder.clone()];
    let name_of = |file: &Path| -> Option<PathBuf> {
        // Whether a source spells the file's path this way, up to one of its folders or its extension.
        let is_written = |path: &Path| {
            let forms = path
                .ancestors()
                .skip(1)
                .filter(|part| part.file_name().is_some())
                .map(|folder| format!("{{{}/", folder.display()));
            forms.chain([format!("{{{}", path.with_extension("").display())]).any(|form| text.contains(&form))
        };
        let route = files::route(file, &document.folder);
        if distribution.iter().any(|folder| file.starts_with(folder)) || files::extension(file) == "fmt" {
            None
        } else if let Some(inner) = own_folders[..3].iter().find_map(|folder| file.strip_prefix(folder).ok()) {
            Some(inner.to_owned())
        } else if is_written(file) {
            Some(file.to_owned())
        } else if file.starts_with(&document.folder) || is_written(&route) {
            Some(route)
        } else {
            // Found from the root, or else a package in the author's personal TeX tree.
            Some(file.strip_prefix(&session.root).map_or_else(|_| files::name(file).into(), Path::to_owned))
        }
    };
    let named = ingredients
        .iter()
        .filter(|file| file.is_file())
        .filter_map(|file| Some((name_of(file)?.to_string_lossy().into_owned(), file.clone())));
    // XeTeX does not record pictures, and a figure's own layers are already inside it.
    let figures = built
        .figures
        .iter()
        .filter(|figure| figure.typeset.size.is_ok())
        .map(|figure| (files::name(&figure.pdf), figure.pdf.clone()));
    let is_auxiliary =
        |file: &Path| ["aux", "toc", "lof", "lot", "out", "nav", "snm"].contains(&files::extension(file).as_str());
    named
        .chain(figures)
        .filter(|(_, file)| !is_auxiliary(file))
        .chain([(format!("{}.tex", typesetter.job), document.main.clone())])
        .collect()
}

/// The folders of the TeX distribution, which arXiv has too.
fn distribution_folders() -> Vec<PathBuf> {
    let trees = "$TEXMFROOT:$TEXMFDIST:$TEXMFMAIN:$TEXMFDEBIAN:$TEXMFSYSVAR:$TEXMFSYSCONFIG:$TEXMFVAR:$TEXMFCONFIG";
    let found = process::ask(Command::new("kpsewhich").arg(format!("-expand-path={trees}"))).unwrap_or_default();
    std::env::split_paths(&found).filter(|folder| folder.is_absolute()).chain(["/usr/share/fonts".into()]).collect()
}

/// The archive's files, and the old names of those that had to be renamed.
fn contents(
    session: &Session,
    typesetter: &Typesetter,
    members: &[(String, PathBuf)],
    options: BundleOptions,
) -> Result<(Contents, Vec<String>)> {
    let mut sources: BTreeMap<&Path, Source> = BTreeMap::new();
    for (_, file) in members
        .iter()
        .filter(|(_, file)| TEX_SOURCES.contains(&files::extension(file).as_str()) || *file == typesetter.document.main)
    {
        sources.insert(file, Source::read(file)?);
    }
    let mut verbatims = Verbatims::default();
    sources.values().for_each(|source| verbatims.learn(&source.text));
    let code: String = sources.values().map(|source| source::code(&source.text)).collect();
    let named_by = |commands: &[&'static str]| -> Vec<PathBuf> {
        let names = commands.iter().flat_map(|command| source::arguments(&code, command));
        names.filter_map(|name| source::resolve(name.trim().trim_matches('"'), &typesetter.search)).collect()
    };
    let (parts, listings) = (named_by(&["include"]), named_by(&["verbatiminput", "lstinputlisting", "VerbatimInput"]));
    let mut renamed: Vec<&str> =
        members.iter().map(|(name, _)| name.as_str()).filter(|name| names::acceptable(name) != *name).collect();
    renamed.sort_unstable();
    renamed.dedup();

    let (mut contents, mut origins) = (Contents::new(), BTreeMap::<String, &Path>::new());
    for (old_name, file) in members {
        // With chapterbib, each part has a reference list under its own name.
        let part = source::resolve(old_name.trim_end_matches(".bbl"), &typesetter.search);
        let is_part = parts.contains(file) || part.is_some_and(|part| parts.contains(&part));
        let name = if is_part { names::at_top(old_name) } else { names::acceptable(old_name) };
        match origins.insert(name.clone(), file) {
            Some(rival) if rival == file => continue,
            Some(rival) => {
                let message = format!("this file and {} would both be {name} in the bundle", session.shown(rival));
                return Err(Diagnostic::error(message)
                    .in_file(file)
                    .hint(format!("{}; rename one", names::RULE))
                    .into());
            }
            None if name != *old_name => session.say(Diagnostic::note(format!("{old_name} is {name} in the bundle"))),
            None => {}
        }
        let content = match sources.get(file.as_path()).filter(|_| !listings.contains(file)) {
            Some(source) => {
                let mended = names::mend(&source.text, &renamed);
                let keeps = options.keep_comments || must_keep_comments(file, &mended);
                source.encode(&if keeps { mended } else { comments::strip(&mended, &verbatims) })
            }
            None => files::read(file)?,
        };
        contents.insert(name, content);
    }
    Ok((contents, renamed.into_iter().map(str::to_owned).collect()))
}

/// A licence must stay with its class or package, and biblatex reads its `.bbl`'s first comments.
fn must_keep_comments(file: &Path, text: &str) -> bool {
    let has_licence = || ["licen", "copyright"].iter().any(|word| text.to_lowercase().contains(word));
    match files::extension(file).as_str() {
        "sty" | "cls" => has_licence(),
        "bbl" => text.contains("biblatex"),
        _ => false,
    }
}

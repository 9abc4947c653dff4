//! Which files a document is made of, and the names under which it finds them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::Result;
use texkiln_base::files;
use texkiln_build::stages::render::Rendered;
use texkiln_build::stages::typeset::BuiltDocument;
use texkiln_build::stages::typeset::record;
use texkiln_build::stages::typeset::requested_files::RequestedFiles;
use texkiln_engine::figures::loaded_files::is_code;
use texkiln_engine::run;
use texkiln_manifest::paper::Engine;
use texkiln_syntax::source;

/// A file that goes into the bundle, with the name by which the paper finds it.
#[derive(Clone)]
pub(crate) struct Member {
    pub name: String,
    pub file: PathBuf,
    /// Whether TeX reads it as TeX.
    pub is_source: bool,
}

/// `built` is a plain build, which owes nothing to a cache. An EPS figure comes as the PDF made
/// from it.
pub(crate) fn of(
    rendered: &Rendered,
    built: &BuiltDocument,
    distribution: &[PathBuf],
) -> Result<Vec<Member>> {
    let session = &rendered.session;
    let document = &built.document;
    let job = &built.job;
    let mut files_used = built.files_used(session);
    files_used.retain(|file| {
        file.is_file()
            && !distribution.iter().any(|folder| file.starts_with(folder))
            && *file != document.main
            // TeX's own settings may lie anywhere.
            && files::name(file) != "texmf.cnf"
    });
    let text: String = files_used
        .iter()
        .filter(|file| is_code(file))
        .chain([&document.main])
        .map(|file| source::code(&files::read_lossy(file)))
        .collect();
    if matches!(job.engine, Engine::Xelatex | Engine::Lualatex) {
        let named = fonts_named_in(&text, &document.folder);
        let unlisted: Vec<PathBuf> = named.filter(|font| !files_used.contains(font)).collect();
        files_used.extend(unlisted);
    }
    // The log opens a parenthesis for each file that is read as TeX, whatever its name ends in.
    let log = files::read_lossy(&job.file_in(&job.work_folder(), "log"));
    let was_input = |file: &Path| {
        let goes_on =
            |rest: &str| rest.starts_with(|c: char| c.is_alphanumeric() || "._-/".contains(c));
        ["(", "(./"].iter().any(|start| {
            let opening = format!("{start}{}", job.route(file));
            log.split(&opening).skip(1).any(|rest| !goes_on(rest))
        })
    };
    let aux_files = record::aux_folder(job);
    let support = job.support();
    let name_of = |file: &Path| -> Option<PathBuf> {
        // Whether a source spells the file's path this way, up to one of its folders or its
        // extension.
        let is_written = |path: &Path| {
            let folders = path
                .ancestors()
                .skip(1)
                .filter(|part| part.file_name().is_some())
                .map(|folder| format!("{}/", files::with_slashes(folder)));
            let mut forms = folders.chain([files::with_slashes(&path.with_extension(""))]);
            forms.any(|form| {
                ["{", "{./", "=", "=./", ",", ", "]
                    .iter()
                    .any(|before| text.contains(&format!("{before}{form}")))
            })
        };
        let route = files::route(file, &document.folder);
        if let Some(inner) = [&aux_files, &support, &session.generated_folder()]
            .into_iter()
            .find_map(|folder| file.strip_prefix(folder).ok())
        {
            let is_made_again = file.starts_with(&job.cache_folder)
                && (files::is_one_of(file, &["aux", "toc", "lof", "lot", "out", "nav", "snm"])
                    || files::name(file).starts_with("texkiln-image-"));
            (!is_made_again).then(|| inner.to_owned())
        } else if file.starts_with(&job.cache_folder) {
            None
        } else if is_written(file) {
            Some(file.to_owned())
        } else if is_written(&route) {
            Some(route)
        } else {
            // Found along the search path, or else a package in the author's personal TeX tree.
            let added = job.search.iter().rev().find(|folder| {
                files::parent(file) == *folder && !is_written(files::within(file, &session.root))
            });
            let found_from = added
                .into_iter()
                .chain(&job.search)
                .find_map(|folder| file.strip_prefix(folder).ok());
            Some(found_from.map_or_else(|| files::name(file).into(), Path::to_owned))
        }
    };
    let sought = run::sought_in(job, &job.work_folder());
    let requested_files = RequestedFiles::new(rendered, job);
    let mut members = vec![Member {
        name: format!("{}.tex", job.name),
        file: document.main.clone(),
        is_source: true,
    }];
    for file in &files_used {
        let Some(name) = name_of(as_sought(file, &sought)) else {
            continue;
        };
        let converted = built
            .record
            .requests
            .iter()
            .find(|request| requested_files.original(request).as_ref() == Some(file))
            .map(|request| requested_files.make(request));
        let (name, file) = converted
            .transpose()?
            .flatten()
            .map_or((name.clone(), file.clone()), |pdf| {
                (name.with_extension("pdf"), pdf)
            });
        let is_source = is_code(&file)
            || files::extension(&file) == "bbl"
            || (was_input(&file) && !file.starts_with(&aux_files));
        members.push(Member {
            name: files::with_slashes(&name),
            file,
            is_source,
        });
    }
    // With BibTeX as biblatex's backend, and with biber, the list suits only one version of
    // biblatex, so its databases go in. A style of the paper's own does too, since nobody else has it.
    let is_biblatex = files::read_lossy(&job.file_in(&aux_files, "bbl")).contains("biblatex");
    let databases = built
        .record
        .lists
        .sources
        .keys()
        .map(|file| session.path(file))
        .filter(|file| {
            file.is_file() && !distribution.iter().any(|folder| file.starts_with(folder))
        })
        .filter(|file| {
            files::extension(file) == "bst" || (is_biblatex && files::extension(file) == "bib")
        });
    members.extend(databases.filter_map(|file| {
        Some(Member {
            name: files::with_slashes(&name_of(&file)?),
            file,
            is_source: false,
        })
    }));
    Ok(members)
}

/// `file` in the capitals in which TeX has `sought` it. TeX Live forgives others, and arXiv does not.
fn as_sought<'a>(file: &'a Path, sought: &'a BTreeSet<PathBuf>) -> &'a Path {
    let is_alike = |other: &&PathBuf| other.as_os_str().eq_ignore_ascii_case(file);
    let other = sought
        .iter()
        .find(is_alike)
        .filter(|_| !sought.contains(file));
    other.map_or(file, PathBuf::as_path)
}

/// The fonts under `folder` that `code` may declare. One that is on no page is not read, and yet
/// fontspec fails without it.
fn fonts_named_in(code: &str, folder: &Path) -> impl Iterator<Item = PathBuf> {
    let is_named = |file: &PathBuf| {
        // A family is named once, and its styles as `*-Bold`.
        let stem = files::stem(file);
        files::is_one_of(file, &["otf", "ttf", "ttc"])
            && stem.split('-').all(|part| code.contains(part))
    };
    let entries = walkdir::WalkDir::new(folder)
        .max_depth(4)
        .into_iter()
        .flatten();
    entries.map(walkdir::DirEntry::into_path).filter(is_named)
}

/// The files under `anc/` beside the main file, which arXiv offers for download as they are.
pub(crate) fn ancillary(folder: &Path) -> Vec<Member> {
    let is_hidden = |name: &Path| {
        name.iter()
            .any(|part| part.as_encoded_bytes().starts_with(b"."))
    };
    let member = |file: PathBuf| Member {
        name: files::with_slashes(files::within(&file, folder)),
        file,
        is_source: false,
    };
    files::all_under(&folder.join("anc"))
        .into_iter()
        .map(member)
        .filter(|member| !is_hidden(Path::new(&member.name)))
        .collect()
}

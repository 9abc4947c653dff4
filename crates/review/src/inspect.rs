//! `inspect`: how a data file, or a data set of many files, is read.

use std::path::Path;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::files;
use texkiln_build::session::parts::OptionalParts;
use texkiln_build::session::settings::Settings;
use texkiln_data::file::DataFile;
use texkiln_data::folders::Pattern;
use texkiln_data::{inspect, value};
use texkiln_manifest::reading::ReadOptions;

/// What `inspect` prints.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shown {
    /// How the data was read, and its first rows.
    Report,
    /// All rows and nothing else.
    Json,
}

/// The text to print. `subject` is a file, a pattern or the name of a data set. A project that
/// declares it lends its keys and limits.
pub fn inspect(
    subject: &Path,
    project: Option<&Settings>,
    parts: OptionalParts,
    sheet: Option<String>,
    shown: Shown,
) -> Result<String> {
    let manifest = project.map(Settings::manifest).transpose()?;
    let root = project.map_or(Path::new(""), |project| &project.root);
    let spelt = subject.to_string_lossy();
    let is_meant = |(name, set): &(&String, &texkiln_manifest::paper::DataSet)| match &set.files {
        _ if !subject.is_file() && **name == spelt => true,
        Some(pattern) => *pattern.get_ref() == spelt,
        None => {
            subject.exists() && files::real(&root.join(set.file.get_ref())) == files::real(subject)
        }
    };
    let set = manifest
        .iter()
        .flat_map(|manifest| &manifest.data)
        .find(is_meant)
        .map(|(_, set)| set);
    let options = set.map(|set| set.read_options()).unwrap_or_default();
    let options = ReadOptions {
        sheet: sheet.or(options.sheet),
        ..options
    };
    let limits = manifest
        .as_ref()
        .map(|manifest| manifest.limits)
        .unwrap_or_default();
    let like = DataFile {
        path: subject,
        options: &options,
        limits,
        more_formats: parts.more_formats,
    };
    let json = |content: &tera::Value| format!("{:#}\n", value::to_json(content));

    let declared = set
        .and_then(|set| set.files.as_ref())
        .map(|pattern| (pattern.get_ref().as_str(), root));
    if let Some((text, root)) = declared
        .or((!subject.exists() && spelt.contains(['{', '*'])).then_some((&spelt, Path::new(""))))
    {
        let pattern = Pattern::parse(text)?;
        let matches = pattern.find(&files::real(&Path::new(".").join(root)));
        let content = pattern.load(
            Some(&matches)
                .filter(|all| !all.is_empty())
                .ok_or_else(|| Diagnostic::error(format!("no file matches `{text}`")))?,
            like,
        )?;
        return Ok(if shown == Shown::Json {
            json(&content)
        } else {
            format!(
                "files      {} like {text}\n{}",
                matches.len(),
                inspect::describe_content(&content)
            )
        });
    }
    let path = set
        .filter(|_| !subject.exists())
        .map_or(subject.to_owned(), |set| root.join(set.file.get_ref()));
    let file = DataFile {
        path: &path,
        ..like
    };
    if shown == Shown::Json {
        Ok(json(&file.load()?))
    } else {
        inspect::describe_file(&file)
    }
}

//! Many small files as one table, with the parts of their paths as columns.

use crate::columns::Gathered;
use crate::file::DataFile;
use crate::{numerals, value};
use rayon::prelude::*;
use regex_lite::Regex;
use std::path::{Path, PathBuf};
use tera::Value;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::files;
use texkiln_manifest::limits::Limits;
use texkiln_manifest::reading::ReadOptions;

/// A pattern such as `runs/{model}/seed{seed}/*.json`.
pub struct Pattern {
    text: String,
    /// The folders at its start that hold no `{part}` or `*`.
    pub base: PathBuf,
    segments: Vec<Segment>,
    names: Vec<String>,
}

enum Segment {
    Exactly(String),
    Like(Regex),
}

/// A file that fits a pattern, with the text that each `{part}` stood for.
pub struct Match {
    pub file: PathBuf,
    parts: Vec<String>,
}

impl Pattern {
    /// Reads a pattern as the manifest has it.
    pub fn parse(text: &str) -> Result<Self> {
        let mut pattern = Self {
            text: text.to_owned(),
            base: PathBuf::new(),
            segments: Vec::new(),
            names: Vec::new(),
        };
        let bad = || {
            Diagnostic::error(
                "a pattern's parts are written `{name}`, or `*` for one that makes no column",
            )
        };
        for segment in Path::new(text)
            .iter()
            .map(|segment| segment.to_string_lossy())
        {
            let mut regex = String::from("^");
            let mut rest = &*segment;
            while let Some(at) = rest.find(['{', '}', '*']) {
                regex += &regex_lite::escape(&rest[..at]);
                if let Some(after) = rest[at..].strip_prefix('*') {
                    regex += ".*";
                    rest = after;
                    continue;
                }
                let (name, after) = rest[at..]
                    .strip_prefix('{')
                    .and_then(|inside| inside.split_once('}'))
                    .ok_or_else(bad)?;
                pattern.names.push(
                    Some(name.to_owned())
                        .filter(|name| !name.is_empty())
                        .ok_or_else(bad)?,
                );
                regex += "(.+)";
                rest = after;
            }
            match (regex.len() > 1, pattern.segments.is_empty()) {
                (false, true) => pattern.base.push(rest),
                (false, false) => pattern.segments.push(Segment::Exactly(rest.to_owned())),
                _ => pattern.segments.push(Segment::Like(
                    Regex::new(&format!("{regex}{}$", regex_lite::escape(rest)))
                        .map_err(|_| bad())?,
                )),
            }
        }
        Ok(pattern)
    }

    /// The files that match, in the order of their parts: numbers by value, then text.
    pub fn find(&self, root: &Path) -> Vec<Match> {
        let mut found = vec![Match {
            file: files::normalize(&root.join(&self.base)),
            parts: Vec::new(),
        }];
        for segment in &self.segments {
            found = found
                .into_par_iter()
                .flat_map_iter(|known| segment.extend(known, root))
                .collect();
        }
        let mut found: Vec<Match> = found
            .into_par_iter()
            .filter(|one| one.file.is_file())
            .collect();
        let rank = |part: &String| {
            numerals::parse(part).map_or_else(|| Value::from(part.as_str()), Value::from)
        };
        found.sort_by_cached_key(|one| {
            (
                one.parts.iter().map(rank).collect::<Vec<Value>>(),
                one.file.clone(),
            )
        });
        found
    }

    /// The files among `matches` whose paths agree with some of `rows`.
    pub fn files_of<'a>(&self, matches: &'a [Match], rows: &[Value]) -> Vec<&'a Path> {
        let parts_of = |row: &Value| {
            let row = crate::packed::unpacked(row);
            let part =
                |name: &String| value::text(row.as_map()?.get(&tera::value::Key::Str(name))?).ok();
            self.names.iter().map(part).collect::<Option<Vec<String>>>()
        };
        let wanted: std::collections::HashSet<Vec<String>> =
            rows.iter().filter_map(parts_of).collect();
        matches
            .iter()
            .filter(|one| wanted.contains(&one.parts))
            .map(|one| one.file.as_path())
            .collect()
    }

    /// Reads the matching files into one list of rows. Each is read as `like` would be.
    pub fn load(&self, matches: &[Match], like: DataFile) -> Result<Value> {
        let DataFile {
            options, limits, ..
        } = like;
        let size = std::sync::atomic::AtomicU64::new(0);
        let load = |one: &Match| {
            let length = one.file.metadata().map_or(0, |found| found.len());
            if size.fetch_add(length, std::sync::atomic::Ordering::Relaxed)
                > u64::from(limits.loaded_megabytes) << 20
            {
                let message = format!(
                    "the files of `{}` are over the limit of {} MB",
                    self.text, limits.loaded_megabytes
                );
                return Err(Diagnostic::error(message)
                    .hint(Limits::how_to_raise("loaded_megabytes"))
                    .into());
            }
            // `text` may name a part of the path, which is no column of the file.
            let text = options
                .text
                .iter()
                .filter(|name| !self.names.contains(name))
                .cloned()
                .collect();
            DataFile {
                path: &one.file,
                options: &ReadOptions {
                    text,
                    ..options.clone()
                },
                ..like
            }
            .load()
        };
        let contents = matches.par_iter().map(load).collect::<Vec<Result<Value>>>();
        let mut table = Gathered::default();
        for (one, content) in matches.iter().zip(contents) {
            let content = content?;
            let refuse = |message: String| Diagnostic::error(message).in_file(&one.file);
            for record in content.as_array().unwrap_or(std::slice::from_ref(&content)) {
                value::is_row_or_map(record).then_some(()).ok_or_else(|| {
                    refuse("this file holds neither an object nor rows".to_owned())
                })?;
                let cell = |name: &String, part: &String| match numerals::parse(part) {
                    Some(_) if !options.text.contains(name) => value::as_typed(part),
                    _ => part.as_str().into(),
                };
                let mut parts = self.names.iter().zip(&one.parts);
                parts
                    .try_for_each(|(name, part)| table.add(name, &cell(name, part)))
                    .and_then(|()| table.add("", record))
                    .map_err(|name| {
                        refuse(format!("`{name}` has two values here"))
                            .hint("give that part of the pattern another name")
                    })?;
                table.end_row();
            }
        }
        Ok(table.into_rows(options, &self.text))
    }
}

impl Segment {
    fn extend(&self, mut known: Match, root: &Path) -> Vec<Match> {
        let regex = match self {
            Self::Like(regex) => regex,
            Self::Exactly(name) => {
                known.file.push(name);
                return vec![known];
            }
        };
        let longer = |entry: std::fs::DirEntry| {
            let name = entry
                .file_name()
                .into_string()
                .ok()
                .filter(|name| !name.starts_with('.'))?;
            let parts = regex
                .captures(&name)
                .filter(|_| !(name == "build" && known.file == root))?;
            let parts = known.parts.iter().cloned().chain(
                parts
                    .iter()
                    .skip(1)
                    .flatten()
                    .map(|part| part.as_str().to_owned()),
            );
            Some(Match {
                file: entry.path(),
                parts: parts.collect(),
            })
        };
        std::fs::read_dir(&known.file)
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(longer)
            .collect()
    }
}

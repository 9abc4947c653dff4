//! Finds the data files of a project, and reads each into frames.

use super::frame::DataFrame;
use super::printed;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use tera::Value;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::files;
use texkiln_data::file::{self, DataFile};
use texkiln_data::table::Cell;
use texkiln_data::value;
use texkiln_manifest::limits::Limits;
use texkiln_manifest::paper::Manifest;
use texkiln_manifest::reading::{Format, ReadOptions};

/// A larger file is passed over.
pub(crate) const MOST_MEGABYTES: u32 = 24;
/// Maps inside one another are followed this deep.
const DEEPEST_TREE: usize = 6;
/// The items of a list of numbers count one by one if it has at most this many.
const LONGEST_LABELLED_LIST: usize = 30;
/// The column of a tree that holds its numbers.
pub(crate) const LEAF: &str = "value";

/// How the rows of a frame lie in their file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Nesting {
    /// They are a list, which these keys lead to.
    Rows(Vec<String>),
    /// They are this sheet of a workbook that has several.
    Sheet(String),
    /// Each is a number in maps or lists of this depth, with a column for each key.
    Tree(usize),
    /// They are in several lists of this depth, which have the same columns. Each key is a column too.
    Lists { depth: usize, columns: Vec<String> },
}

impl Nesting {
    /// Whether the rows are one list that lies inside a map.
    pub(crate) fn is_inner_list(&self) -> bool {
        matches!(self, Self::Rows(keys) if !keys.is_empty())
    }

    /// The sheet that must be named to read the rows.
    pub(crate) fn sheet(&self) -> Option<&str> {
        match self {
            Self::Sheet(name) => Some(name),
            _ => None,
        }
    }

    /// How many levels of keys are columns.
    pub(crate) fn open_levels(&self) -> usize {
        match self {
            Self::Rows(_) | Self::Sheet(_) => 0,
            Self::Tree(depth) | Self::Lists { depth, .. } => *depth,
        }
    }
}

/// The name of the column with the keys at this level, from 1.
pub(crate) fn level_column(level: usize) -> String {
    format!("key {level}")
}

/// `frames`, in which the lists of one depth and the same columns have become one.
fn with_like_lists_joined(frames: Vec<(Nesting, DataFrame)>) -> Vec<(Nesting, DataFrame)> {
    let mut likes: indexmap::IndexMap<Nesting, Vec<(Vec<String>, DataFrame)>> = Default::default();
    for (nesting, frame) in frames {
        let Nesting::Rows(path) = nesting else {
            continue;
        };
        let like = Nesting::Lists {
            depth: path.len(),
            columns: frame.columns.keys().cloned().collect(),
        };
        likes.entry(like).or_default().push((path, frame));
    }
    let join = |(like, mut lists): (Nesting, Vec<(Vec<String>, DataFrame)>)| {
        if lists.len() == 1 {
            let (path, frame) = lists.remove(0);
            return (Nesting::Rows(path), frame);
        }
        let names = Vec::from_iter((1..=like.open_levels()).map(level_column));
        let mut joined = DataFrame::default();
        for (path, frame) in &lists {
            let keys = names
                .iter()
                .map(String::as_str)
                .zip(path.iter().map(String::as_str));
            joined.append(&Vec::from_iter(keys), frame);
        }
        (like, joined.finished())
    };
    likes.into_iter().map(join).collect()
}

/// What one file holds.
#[derive(Default)]
pub struct FileContent {
    pub frames: Vec<(Nesting, DataFrame)>,
    /// The file as the rows that it would give in a folder of runs.
    pub as_run: Option<DataFrame>,
}

/// The files under a folder that may hold results, named from there.
pub(crate) struct FoundFiles {
    pub data: Vec<PathBuf>,
    /// Text beside the data, such as a program's printed output.
    pub reports: Vec<PathBuf>,
}

impl FoundFiles {
    /// Leaves out what `[audit] ignore` names.
    pub(crate) fn leave_out(&mut self, manifest: &Manifest) -> Result<()> {
        for entry in &manifest.audit.ignore {
            let pattern = glob::Pattern::new(entry.get_ref().trim_end_matches('/'));
            let pattern = pattern.map_err(|cause| {
                manifest.error_at(entry, format!("this is no pattern: {}", cause.msg))
            })?;
            let is_kept = |file: &PathBuf| !file.ancestors().any(|path| pattern.matches_path(path));
            self.data.retain(is_kept);
            self.reports.retain(is_kept);
        }
        Ok(())
    }
}

/// Finds the files under `root`.
pub(crate) fn find(root: &Path) -> FoundFiles {
    let is_aside = |entry: &walkdir::DirEntry| {
        let name = entry.file_name().to_string_lossy();
        let is_ours = || {
            name == "build"
                && files::entries(entry.path())
                    .iter()
                    .any(|inner| inner.ends_with("cache"))
        };
        name.starts_with('.')
            || (entry.file_type().is_dir() && (files::is_tool_folder(entry.path()) || is_ours()))
    };
    let entries = walkdir::WalkDir::new(root).sort_by_file_name().into_iter();
    let entries = entries
        .filter_entry(|entry| entry.depth() == 0 || !is_aside(entry))
        .flatten();
    let found = entries.filter(|entry| entry.path().is_file());
    let found = found.map(|entry| files::within(entry.path(), root).to_owned());
    let (mut data, mut reports): (Vec<_>, Vec<_>) = found.partition(|path| file::is_data(path));
    data.extend(printed::generated_tables(root, &reports));
    // The top folder has the README, whose numbers are typed like the paper's.
    let folders = data.iter().filter_map(|path| path.parent());
    let folders = BTreeSet::from_iter(folders.filter(|folder| *folder != Path::new("")));
    reports.retain(|path| is_report(path) && folders.contains(files::parent(path)));
    FoundFiles { data, reports }
}

/// Whether a file of this name is text for people, in which a program may have put its results.
pub(crate) fn is_report(file: &Path) -> bool {
    files::is_one_of(file, &["md", "log", "out"])
}

/// Whether a file of this name is so often no data that nothing need be said if it cannot be read.
pub(crate) fn may_be_text(file: &Path) -> bool {
    files::is_one_of(file, &["txt", "yml", "yaml"])
}

/// Whether the file at `path` is passed over for its size.
pub(crate) fn is_too_large(path: &Path) -> bool {
    path.metadata()
        .is_ok_and(|found| found.len() > u64::from(MOST_MEGABYTES) << 20)
}

fn limits() -> Limits {
    Limits {
        file_megabytes: MOST_MEGABYTES,
        loaded_megabytes: MOST_MEGABYTES,
        ..Limits::default()
    }
}

/// Reads the file at `path`, and each sheet of a workbook. The manifest may have `declared` how.
pub(crate) fn read(path: &Path, declared: &[ReadOptions]) -> Result<FileContent> {
    if is_too_large(path) {
        return Err(Diagnostic::error(format!("it has over {MOST_MEGABYTES} MB")).into());
    }
    let options = declared.first().cloned().unwrap_or_default();
    let whole = read_with(path, &options);
    if whole.is_ok() && options.sheet.is_none() {
        return whole;
    }
    let sheets = texkiln_formats::filled_sheets(path, &limits()).unwrap_or_default();
    if sheets.len() < 2 {
        return whole;
    }
    let mut content = FileContent::default();
    for sheet in sheets {
        let mut own = declared
            .iter()
            .filter(|own| own.sheet.as_ref() == Some(&sheet));
        let options = own.next().cloned().unwrap_or_else(|| ReadOptions {
            sheet: Some(sheet.clone()),
            ..ReadOptions::default()
        });
        let rows = read_with(path, &options)?.frames.pop();
        content
            .frames
            .extend(rows.map(|(_, frame)| (Nesting::Sheet(sheet), frame)));
    }
    Ok(content)
}

fn read_with(path: &Path, options: &ReadOptions) -> Result<FileContent> {
    let format = options
        .format
        .or(printed::is_regression(path).then_some(Format::Regression));
    let file = DataFile {
        path,
        options: &ReadOptions {
            format,
            ..options.clone()
        },
        limits: limits(),
        more_formats: Some(&texkiln_formats::AllFormats),
    };
    let Some(table) = file.table()? else {
        return Ok(FileContent::of(&file.load()?));
    };
    let mut frame = DataFrame::default();
    table.rows(|row| {
        for column in &table.columns {
            let cell = column.of(row);
            frame.add(
                &column.name,
                if matches!(cell, Cell::Missing) {
                    ""
                } else {
                    cell.text()
                },
            );
        }
        frame.end_row();
        Ok(())
    })?;
    Ok(FileContent {
        frames: vec![(Nesting::Rows(Vec::new()), frame.finished())],
        as_run: None,
    })
}

fn frame_of(records: &[Value]) -> DataFrame {
    let mut frame = DataFrame::default();
    for record in records {
        frame.add_record("", record);
        frame.end_row();
    }
    frame.finished()
}

impl FileContent {
    fn of(content: &Value) -> Self {
        let mut found = Self::default();
        let mut trees = BTreeMap::new();
        found.add_node(content, &mut Vec::new(), &mut trees);
        found.frames = with_like_lists_joined(found.frames);
        found.frames.extend(
            trees
                .into_iter()
                .map(|(depth, frame)| (Nesting::Tree(depth), DataFrame::finished(frame))),
        );
        found.as_run = content
            .is_map()
            .then(|| frame_of(std::slice::from_ref(content)));
        found
    }

    fn add_node(
        &mut self,
        content: &Value,
        keys: &mut Vec<String>,
        trees: &mut BTreeMap<usize, DataFrame>,
    ) {
        let mut add_leaf = |keys: &[String], leaf: &Value| {
            if let Ok(number) = value::float(leaf) {
                let tree = trees.entry(keys.len()).or_default();
                keys.iter()
                    .zip(1..)
                    .for_each(|(key, level)| tree.add(&level_column(level), key));
                tree.add(LEAF, &number.to_string());
                tree.end_row();
            }
        };
        let inner: Vec<(String, &Value)> = match (content.as_array(), content.as_map()) {
            (Some(items), _) if items.first().is_some_and(value::is_row_or_map) => {
                self.frames
                    .push((Nesting::Rows(keys.clone()), frame_of(items)));
                return self.add_lists_of(items, keys, trees);
            }
            (Some(items), _) if items.len() > LONGEST_LABELLED_LIST => {
                return items.iter().for_each(|item| add_leaf(keys, item));
            }
            (Some(items), _) => items
                .iter()
                .enumerate()
                .map(|(index, item)| (format!("[{index}]"), item))
                .collect(),
            (_, Some(map)) => map
                .iter()
                .map(|(key, item)| (key.to_string(), item))
                .collect(),
            _ => return add_leaf(keys, content),
        };
        for (key, item) in inner.into_iter().take(if keys.len() < DEEPEST_TREE {
            usize::MAX
        } else {
            0
        }) {
            keys.push(key);
            self.add_node(item, keys, trees);
            keys.pop();
        }
    }

    /// Adds the lists inside a few records, which their own frame leaves out.
    fn add_lists_of(
        &mut self,
        records: &[Value],
        keys: &[String],
        trees: &mut BTreeMap<usize, DataFrame>,
    ) {
        if records.len() > LONGEST_LABELLED_LIST || keys.len() + 2 > DEEPEST_TREE {
            return;
        }
        for (index, record) in records.iter().enumerate() {
            let fields = record.as_map().into_iter().flat_map(|map| map.iter());
            for (key, list) in fields.filter(|(_, field)| field.is_array()) {
                let mut path = [keys, &[format!("[{index}]"), key.to_string()]].concat();
                self.add_node(list, &mut path, trees);
            }
        }
    }

    /// Its rows that lie in this way.
    pub fn frame(&self, nesting: &Nesting) -> Option<&DataFrame> {
        let found = self.frames.iter().find(|(own, _)| own == nesting);
        found.map(|(_, frame)| frame)
    }

    /// The rows that the file gives in a folder of runs.
    pub fn run(&self) -> Option<&DataFrame> {
        let whole = self
            .frames
            .first()
            .filter(|(nesting, _)| *nesting == Nesting::Rows(Vec::new()));
        self.as_run.as_ref().or(whole.map(|(_, frame)| frame))
    }
}

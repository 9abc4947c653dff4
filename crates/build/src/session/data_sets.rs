//! The manifest's data sets by name, loaded whole for templates or streamed for plots.

use super::Session;
use rayon::prelude::*;
use std::collections::HashMap;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use tera::Value;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_base::files;
use texkiln_base::hashes::FileVersion;
use texkiln_base::text::locked;
use texkiln_data::file::{self, DataFile};
use texkiln_data::folders::{Match, Pattern};
use texkiln_data::table::Table;
use texkiln_exhibits::points_call;
use texkiln_manifest::paper::DataSet;

/// The files of a data set that has a pattern.
pub struct Folder {
    pub pattern: Pattern,
    pub matches: Vec<Match>,
    /// Changes when any of them is saved, added or removed. Thousands of files are too many to
    /// hash each time.
    pub stamp: String,
}

/// The project's data sets. Each is read at most once in a session.
pub struct DataSets {
    session: Arc<Session>,
    loaded: Mutex<HashMap<String, (Value, Vec<Diagnostic>)>>,
    tables: Mutex<HashMap<String, Arc<Table>>>,
    folders: Mutex<HashMap<String, Arc<Folder>>>,
}

impl DataSets {
    /// The data sets of this session, with none read yet.
    pub fn new(session: &Arc<Session>) -> Self {
        Self {
            session: session.clone(),
            loaded: Mutex::default(),
            tables: Mutex::default(),
            folders: Mutex::default(),
        }
    }

    /// The entry of a data set in the manifest, and the path of its file.
    pub fn declared(&self, name: &str) -> Result<(&DataSet, PathBuf)> {
        let sets = &self.session.manifest.data;
        let unknown = || {
            Diagnostic::error(format!("there is no data set `{name}`")).suggest(name, sets.keys())
        };
        let set = sets.get(name).ok_or_else(unknown)?;
        Ok((set, self.session.path(set.file.get_ref())))
    }

    fn with_file<T>(&self, name: &str, read: impl FnOnce(DataFile) -> Result<T>) -> Result<T> {
        let (set, path) = self.declared(name)?;
        read(DataFile {
            path: &path,
            options: &set.read_options(),
            limits: self.session.manifest.limits,
            more_formats: self.session.settings.parts.more_formats,
        })
    }

    /// `None` for a data set that is one file.
    pub fn folder(&self, name: &str) -> Result<Option<Arc<Folder>>> {
        let session = &self.session;
        let Some(text) = &self.declared(name)?.0.files else {
            return Ok(None);
        };
        if let Some(known) = locked(&self.folders).get(name) {
            return Ok(Some(known.clone()));
        }
        let pattern = Pattern::parse(text.get_ref()).map_err(|error| {
            error.map(|problem| problem.at(&session.manifest.file, session.manifest.line_of(text)))
        })?;
        session.watch_folder(&session.path(&pattern.base));
        let matches = pattern.find(&session.root);
        if matches.is_empty() {
            let problem = session
                .manifest
                .error_at(text, format!("no file matches `{}`", text.get_ref()));
            return Err(problem
                .hint("paths in paper.toml start at the project's root")
                .into());
        }
        let stamp = |one: &Match| {
            let version = FileVersion::of(&one.file)
                .filter(|signature| signature.is_old_enough())
                .map(FileVersion::text);
            format!(
                "{}{}\n",
                session.shown(&one.file),
                version
                    .or_else(|| files::hash(&one.file))
                    .unwrap_or_default()
            )
        };
        let stamp = files::hash_of(matches.par_iter().map(stamp).collect::<String>());
        let folder = Arc::new(Folder {
            pattern,
            matches,
            stamp,
        });
        locked(&self.folders).insert(name.to_owned(), folder.clone());
        Ok(Some(folder))
    }

    /// The same for two builds only if the data set reads the same.
    pub fn fingerprint(&self, name: &str) -> Result<String> {
        let (set, path) = self.declared(name)?;
        let content = self
            .folder(name)?
            .map(|folder| format!("{:?}{}", set.files, folder.stamp))
            .or_else(|| self.session.cache.hash(&path));
        Ok(files::hash_of(format!(
            "{content:?}{:?}",
            set.read_options()
        )))
    }

    /// The whole content of a data set.
    pub fn load(&self, name: &str) -> Result<Value> {
        Ok(self.load_with_warnings(name)?.0)
    }

    /// The same, with the warnings about the layout of its file.
    pub(crate) fn load_with_warnings(&self, name: &str) -> Result<(Value, Vec<Diagnostic>)> {
        if let Some(value) = locked(&self.loaded).get(name) {
            return Ok(value.clone());
        }
        self.session.explain(
            &format!("data {name}"),
            "a template or an expression reads its rows",
        );
        let folder = self.folder(name)?;
        let value = self.with_file(name, |file| match folder {
            Some(folder) => Ok((folder.pattern.load(&folder.matches, file)?, Vec::new())),
            None => file.load_with_warnings(),
        })?;
        locked(&self.loaded).insert(name.to_owned(), value.clone());
        Ok(value)
    }

    /// The data set as a stream of rows, if it is one file that holds a table.
    pub fn table(&self, name: &str) -> Result<Option<Arc<Table>>> {
        if let Some(table) = locked(&self.tables).get(name) {
            return Ok(Some(table.clone()));
        }
        let table = if self.folder(name)?.is_some() {
            None
        } else {
            self.with_file(name, |file| file.table())?.map(Arc::new)
        };
        locked(&self.tables).extend(table.clone().map(|table| (name.to_owned(), table)));
        Ok(table)
    }

    /// Streams two columns as points. Returns how many rows lack either.
    pub fn points(
        &self,
        name: &str,
        columns: [&str; 2],
        visit: impl FnMut(&[[f64; 2]]),
    ) -> Result<u64> {
        match self.table(name)? {
            Some(table) => file::points(&table, columns, visit),
            None => points_call::of_rows(&self.load(name)?, columns, visit),
        }
    }

    /// The first line of a data set's file that holds `wanted`.
    pub fn find(&self, name: &str, wanted: &str) -> Option<(PathBuf, usize)> {
        let text = self.with_file(name, |file| file.text()).ok()?;
        let mut found = None;
        let search = text.lines(|number, line| {
            found = line.contains(wanted).then_some(number);
            Ok(if found.is_some() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            })
        });
        search.ok().and(found).map(|line| (text.path, line))
    }
}

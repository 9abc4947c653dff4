//! The manifest's data sets by name: loaded whole for templates, or streamed for plots.

use super::table::{Cell, Column, Table};
use super::{DataFile, Format, numerals};
use crate::base::cache::Step;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::process::locked;
use crate::manifest::DataSet;
use crate::stages::session::Session;
use std::collections::HashMap;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use tera::Value;

pub struct DataSets {
    session: Arc<Session>,
    loaded: Mutex<HashMap<String, Value>>,
    tables: Mutex<HashMap<String, Arc<Table>>>,
}

impl DataSets {
    pub fn new(session: &Arc<Session>) -> Self {
        Self { session: session.clone(), loaded: Mutex::default(), tables: Mutex::default() }
    }

    fn declared(&self, name: &str) -> Result<(&DataSet, PathBuf)> {
        let sets = &self.session.manifest.data;
        let unknown = || Diagnostic::error(format!("there is no data set `{name}`")).suggest(name, sets.keys());
        let set = sets.get(name).ok_or_else(unknown)?;
        Ok((set, self.session.path(set.file.get_ref())))
    }

    fn with_file<T>(&self, name: &str, read: impl FnOnce(DataFile) -> Result<T>) -> Result<T> {
        let (set, path) = self.declared(name)?;
        read(DataFile { path: &path, options: set.read_options(), limits: self.session.manifest.limits })
    }

    /// The same for two builds exactly if the data set reads the same.
    pub fn fingerprint(&self, name: &str) -> Result<String> {
        let (set, path) = self.declared(name)?;
        Ok(files::hash_of(format!("{:?}{:?}", self.session.cache.hash(&path), set.read_options())))
    }

    pub fn load(&self, name: &str) -> Result<Value> {
        if let Some(value) = locked(&self.loaded).get(name) {
            return Ok(value.clone());
        }
        self.session.explain(&format!("data {name}"), "a template or an expression reads its rows");
        let value = self.with_file(name, |file| file.load())?;
        locked(&self.loaded).insert(name.to_owned(), value.clone());
        Ok(value)
    }

    fn table(&self, name: &str) -> Result<Option<Arc<Table>>> {
        if let Some(table) = locked(&self.tables).get(name) {
            return Ok(Some(table.clone()));
        }
        let table = self.with_file(name, |file| (file.format() == Format::Table).then(|| file.table()).transpose())?;
        let table = table.map(Arc::new);
        locked(&self.tables).extend(table.clone().map(|table| (name.to_owned(), table)));
        Ok(table)
    }

    /// Streams two columns as points. Returns how many rows lack either.
    pub fn points(&self, name: &str, columns: [&str; 2], mut visit: impl FnMut(&[[f64; 2]])) -> Result<u64> {
        let Some(table) = self.table(name)? else {
            return crate::points::of_rows(&self.load(name)?, columns, visit);
        };
        let find = |wanted: &str| -> Result<&Column> {
            table.columns.iter().find(|column| column.name == wanted).ok_or_else(|| {
                let problem = Diagnostic::error(format!("data set `{name}` has no column `{wanted}`"));
                problem.suggest(wanted, table.columns.iter().map(|column| &column.name)).into()
            })
        };
        let (x, y) = (find(columns[0])?, find(columns[1])?);
        if let Some(shape) = table.plain {
            let changed = || Diagnostic::error("this file changed as it was read").in_file(&table.file.path).into();
            return shape.read(&table.file.path, Some([x.position, y.position]), visit).map(|()| 0).ok_or_else(changed);
        }
        let mut missing = 0;
        table.rows(|row| {
            let read = |column: &Column| -> Result<Option<f64>> {
                match column.of(row) {
                    Cell::Number(text) => Ok(numerals::parse(&text)),
                    Cell::Text(text) if numerals::is_missing(text) => Ok(None),
                    Cell::Text(text) => {
                        let message =
                            format!("`{text}` in column `{}` is not a number, so it cannot be plotted", column.name);
                        Err(Diagnostic::error(message).at(&table.file.path, row.line).culprit(text).into())
                    }
                }
            };
            read(x)?.zip(read(y)?).map_or_else(|| missing += 1, |point| visit(&[point.into()]));
            Ok(())
        })?;
        Ok(missing)
    }

    /// The first line of a data set's file that holds `wanted`.
    pub fn find(&self, name: &str, wanted: &str) -> Option<(PathBuf, usize)> {
        let (text, mut found) = (self.with_file(name, |file| file.text()).ok()?, None);
        let search = text.lines(|number, line| {
            found = line.contains(wanted).then_some(number);
            Ok(if found.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        });
        search.ok().and(found).map(|line| (text.path, line))
    }

    /// Checks a `.csv` or `.tsv` file. If it is not in the plain form that pgfplots expects, puts a
    /// plain copy where TeX looks first, and returns that copy.
    pub fn present_to_tex(&self, name: &str) -> Result<Option<PathBuf>> {
        let (session, (set, path)) = (&self.session, self.declared(name)?);
        let delimiter = match files::extension(&path).as_str() {
            "csv" => b',',
            "tsv" => b'\t',
            _ => return Ok(None),
        };
        // TeX may know the file by its path from the root or from the main file.
        let base = [files::parent(&session.main_file()), &session.root].map(|base| path.strip_prefix(base).ok());
        let Some(known_as) = base.into_iter().flatten().next().filter(|_| set.generator.is_none()) else {
            return Ok(None);
        };
        let copy = session.generated_folder().join(known_as);
        let step = Step::new(format!("check {name}"), session.cache_folder().join(format!("data/{name}.checked.json")))
            .with("its manifest entry", format!("{:?}{copy:?}{:?}", set.read_options(), session.manifest.limits))
            .with("this program", session.cache.program_hash());
        session.cached(&step, || {
            match self.table(name)?.filter(|table| !table.is_clean(delimiter)) {
                Some(table) => files::write_with(&copy, |out| table.write_clean(delimiter, out))?,
                None => files::remove(&copy)?,
            }
            if copy.exists() && files::hash(&copy) == session.cache.hash(&path) {
                files::remove(&copy)?;
            }
            Ok((vec![path.clone()], vec![copy.clone()], ()))
        })?;
        Ok(copy.exists().then_some(copy))
    }
}

//! Steps and generated data sets, seen as one kind of thing that makes files.

use crate::paper::{DataSet, Manifest, expression};
use std::collections::BTreeMap;
use std::path::PathBuf;
use toml::Spanned;

/// The tables of the manifest, and of the lock, whose entries make files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Data,
    Steps,
}

impl Section {
    /// Its name in both files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Data => "data",
            Self::Steps => "steps",
        }
    }
}

/// Something that makes files: a step, or a data set with a command or a generator.
pub struct Producer<'a> {
    pub name: &'a str,
    pub table: Section,
    pub command: Option<&'a Spanned<Vec<String>>>,
    pub inputs: &'a [Spanned<String>],
    pub outputs: &'a [Spanned<PathBuf>],
    pub params: Option<&'a [Spanned<String>]>,
    pub is_manual: bool,
    pub data: Option<&'a DataSet>,
}

impl Producer<'_> {
    /// How messages call it.
    pub fn label(&self) -> String {
        format!(
            "{} `{}`",
            if self.data.is_some() {
                "data set"
            } else {
                "step"
            },
            self.name
        )
    }
}

impl Manifest {
    /// The steps, then the data sets that texkiln makes.
    pub fn producers(&self) -> Vec<Producer<'_>> {
        let steps = self.steps.iter().map(|(name, step)| Producer {
            name,
            table: Section::Steps,
            command: Some(&step.command),
            inputs: &step.inputs,
            outputs: &step.outputs,
            params: step.params.as_deref(),
            is_manual: step.manual,
            data: None,
        });
        let sets = self
            .data
            .iter()
            .filter(|(_, set)| set.is_generated())
            .map(|(name, set)| Producer {
                name,
                table: Section::Data,
                command: set.command.as_ref(),
                inputs: &set.inputs,
                outputs: std::slice::from_ref(&set.file),
                params: set.params.as_deref(),
                is_manual: false,
                data: Some(set),
            });
        steps.chain(sets).collect()
    }

    /// The parameters that a command may read, as text: all of them, unless it lists some.
    pub fn parameters_of(&self, producer: &Producer) -> BTreeMap<String, String> {
        let is_listed = |name: &String| {
            producer
                .params
                .is_none_or(|names| names.iter().any(|one| one.get_ref() == name))
        };
        self.params
            .iter()
            .filter(|(name, _)| is_listed(name))
            .map(|(name, value)| (name.clone(), expression(value)))
            .collect()
    }
}

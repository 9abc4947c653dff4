//! What a manifest must not say, found before anything runs.

use crate::lock::Lock;
use crate::names::{is_identifier, is_plain_name};
use crate::paper::{DataSet, Manifest};
use crate::producer::Producer;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::{Diagnostic, Error, Result, line_at};
use texkiln_base::files;
use toml::Spanned;

/// The extensions of programs' source files.
pub const SCRIPTS: [&str; 14] = [
    "py", "r", "jl", "m", "pl", "pm", "rb", "sh", "js", "ts", "lua", "do", "ipynb", "rs",
];

/// Fails with all that is wrong in the manifest of the project at `root`.
pub fn check(manifest: &Manifest, root: &Path) -> Result<()> {
    let mut problems = bad_names(manifest);
    problems.extend(manifest.target_problems());
    let program = manifest.paper.program.as_ref();
    let empty = program.filter(|words| words.get_ref().is_empty());
    problems.extend(empty.map(|words| manifest.error_at(words, "`program` is empty")));
    problems.extend(
        manifest
            .data
            .iter()
            .filter_map(|(name, set)| data_problem(manifest, name, set)),
    );
    let mut written: Vec<(PathBuf, String, usize)> = Vec::new();
    for producer in manifest.producers() {
        problems.extend(producer_problem(manifest, &producer));
        for output in producer
            .outputs
            .iter()
            .filter(|_| producer.data.is_none_or(DataSet::names_file))
        {
            let file = files::real(&files::normalize(&root.join(output.get_ref())));
            let rival = written
                .iter()
                .find(|(other, ..)| other.starts_with(&file) || file.starts_with(other));
            let clash = rival
                .map(|(_, rival, line)| format!("writes the same file as {rival}, on line {line}"));
            let problem = output_problem(manifest, &producer, output, root)
                .map(str::to_owned)
                .or(clash);
            problems.extend(problem.map(|problem| {
                let hint = "an output is one file inside the project, which nothing else writes \
                     and nobody edits";
                manifest
                    .error_at(output, format!("{} {problem}", producer.label()))
                    .hint(hint)
            }));
            if file != root {
                written.push((file, producer.label(), manifest.line_of(output)));
            }
        }
    }
    Error::unless_empty(problems)
}

fn bad_names(manifest: &Manifest) -> Vec<Diagnostic> {
    let entries = manifest
        .params
        .iter()
        .chain(&manifest.values)
        .map(|(name, item)| (name, manifest.line_of(item)));
    let sets = manifest
        .data
        .iter()
        .map(|(name, set)| (name, manifest.line_of_set(set)));
    let unusable =
        entries
            .chain(sets)
            .filter(|(name, _)| !is_identifier(name))
            .map(|(name, line)| {
                Diagnostic::error(format!("`{name}` cannot be used as a name in templates"))
            .at(&manifest.file, line)
            .hint("use letters, digits and `_`, start with a letter, and avoid Tera's own words")
            });
    let steps = manifest
        .steps
        .iter()
        .map(|(name, step)| (name, manifest.line_of(&step.command)));
    let paper = (
        manifest.paper.name.get_ref(),
        manifest.line_of(&manifest.paper.name),
    );
    let unfit = steps
        .chain([paper])
        .filter(|(name, _)| !is_plain_name(name))
        .map(|(name, line)| {
            Diagnostic::error(format!(
                "the name `{name}` becomes a file name, and cannot be one"
            ))
            .at(&manifest.file, line)
            .hint("use letters, digits, `_`, `-` and `.`")
        });
    unfit.chain(unusable).collect()
}

fn data_problem(manifest: &Manifest, name: &str, set: &DataSet) -> Option<Diagnostic> {
    let has_file = set.names_file();
    let problem = if !has_file && set.files.is_none() {
        let line = manifest
            .text
            .find(&format!("data.{name}"))
            .map_or(1, |offset| line_at(&manifest.text, offset));
        return Some(
            Diagnostic::error(format!("data set `{name}` is missing key `file`"))
                .at(&manifest.file, line),
        );
    } else if set.files.is_some() && (has_file || set.is_generated()) {
        "has `files`, so it cannot have a `file`, a `command` or a `generator`"
    } else if set.command.is_some() && set.generator.is_some() {
        "has both a `command` and a `generator`"
    } else if set.command.is_none() && (set.stdout || set.params.is_some()) {
        "has `stdout` or `params` but no `command`"
    } else if set.generator.is_none() && !set.args.is_empty() {
        "has `args` but no `generator`"
    } else if !set.is_generated() && !set.inputs.is_empty() {
        "has `inputs` but no `command`"
    } else {
        return None;
    };
    Some(
        Diagnostic::error(format!("data set `{name}` {problem}"))
            .at(&manifest.file, manifest.line_of_set(set)),
    )
}

fn producer_problem(manifest: &Manifest, producer: &Producer) -> Option<Diagnostic> {
    let command = producer.command?;
    if command.get_ref().is_empty() || producer.outputs.is_empty() {
        let key = if producer.outputs.is_empty() {
            "outputs"
        } else {
            "command"
        };
        return Some(manifest.error_at(
            command,
            format!("{} has an empty `{key}`", producer.label()),
        ));
    }
    let param = producer
        .params?
        .iter()
        .find(|param| !manifest.params.contains_key(param.get_ref()))?;
    let problem = manifest.error_at(
        param,
        format!("there is no parameter `{}`", param.get_ref()),
    );
    Some(problem.suggest(param.get_ref(), manifest.params.keys()))
}

/// Whether `file` is TeX that is there already, though the step never wrote it. A manual step's
/// results may be brought in before they are recorded, and a data set may be older than the lock:
/// those are judged when they run.
fn is_authored(manifest: &Manifest, producer: &Producer, named: &Path, file: &Path) -> bool {
    let is_locked = || {
        let lock = Lock::parse(
            &files::read_lossy(&manifest.lock_file()),
            &manifest.lock_file(),
        );
        let is_output = |output: &String| Path::new(output) == files::normalize(named);
        lock.is_ok_and(|lock| {
            lock.entry(producer.table, producer.name)
                .is_some_and(|entry| entry.outputs.keys().any(is_output))
        })
    };
    let is_tex = files::is_one_of(file, &["tex", "bib", "sty", "cls"]) && file.exists();
    is_tex && producer.data.is_none() && !producer.is_manual && !is_locked()
}

fn output_problem(
    manifest: &Manifest,
    producer: &Producer,
    output: &Spanned<PathBuf>,
    root: &Path,
) -> Option<&'static str> {
    let real = |path: &Path| files::real(&files::normalize(&root.join(path)));
    let named = output.get_ref();
    let file = real(output.get_ref());
    let words = producer
        .command
        .into_iter()
        .flat_map(|command| command.get_ref().iter().take(2));
    let scripts = words
        .map(Path::new)
        .filter(|word| files::is_one_of(word, &SCRIPTS));
    let lock = manifest.lock_file();
    let mut sources = [
        manifest.file.as_path(),
        &lock,
        manifest.paper.main.get_ref(),
    ]
    .into_iter()
    .chain(scripts);
    let is_in_build = file.starts_with(real(Path::new("build")));
    if named.as_os_str().as_encoded_bytes().ends_with(b"/") || file.is_dir() {
        Some("names a folder as its output")
    } else if named.is_absolute()
        || !(file.starts_with(root) || is_in_build)
        || (file.is_symlink() && !file.exists())
    {
        Some("would be written outside the project")
    } else if sources.any(|source| real(source) == file)
        || is_authored(manifest, producer, named, &file)
        || (files::is_one_of(&file, &["tera"]) && file.exists())
    {
        Some("would overwrite one of the paper's sources")
    } else if [".git", "build/cache", "build/kept"]
        .iter()
        .any(|own| file.starts_with(real(Path::new(own))))
    {
        Some("would write among git's or texkiln's own files")
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use texkiln_base::files::Canonical;

    fn problems_with_outputs(outputs: &str) -> String {
        let root = tempfile::tempdir().unwrap();
        let text = format!("[steps.s]\ncommand = ['python3', 'make.py']\noutputs = [{outputs}]");
        let outcome = check(
            &Manifest::sample(&text).unwrap(),
            &root.path().canonical().unwrap(),
        );
        outcome
            .err()
            .map(|error| error.to_string())
            .unwrap_or_default()
    }

    #[test]
    fn an_output_may_not_be_a_source_or_lie_outside_the_project() {
        assert_eq!(problems_with_outputs("'out.csv'"), "");
        for (output, problem) in [
            ("'a.tex'", "sources"),
            ("'make.py'", "sources"),
            ("'../out'", "outside"),
            ("'.git/x'", "git's"),
        ] {
            assert!(problems_with_outputs(output).contains(problem), "{output}");
        }
    }

    #[test]
    fn two_spellings_of_one_output_clash() {
        assert!(problems_with_outputs("'out', 'x/../out'").contains("writes the same file"));
    }
}

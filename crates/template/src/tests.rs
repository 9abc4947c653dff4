//! Expressions against a data set in memory: their values, and the errors that they give.
#![cfg(test)]

use crate::errors::FILTERS;
use crate::evaluator::Evaluator;
use std::sync::Arc;
use tera::Value;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_data::file::DataFile;
use texkiln_data::value;
use texkiln_exhibits::host::Host;
use texkiln_manifest::paper::Manifest;
use texkiln_points::layer::LayerRequest;

const RUNS: &str = "id,score,day\n007,2.50,03/04/2021\n8,10,05/04/2021\n9,NA,06/04/2021\n";

struct OneTable(Value);

impl Host for OneTable {
    fn load(&self, _: &str) -> Result<Value> {
        Ok(self.0.clone())
    }

    fn layer(&self, _: &Value, _: LayerRequest) -> Result<String> {
        Err(Diagnostic::error("a bad row").at("data.csv", 3).into())
    }

    fn ranges(&self, _: &Value, _: [&str; 2]) -> Result<[[f64; 2]; 2]> {
        Ok([[0.0, 1.0]; 2])
    }

    fn warn(&self, _: Diagnostic) {}

    fn trace(&self, _: String, _: &[&Value]) {}
}

/// An evaluator that has `csv` as the data set `d`, and `more` in its manifest.
pub(crate) fn evaluator(csv: &str, more: &str) -> Evaluator {
    evaluator_of(loaded("csv", csv), more)
}

/// The content of a file with this extension and this text.
pub(crate) fn loaded(extension: &str, text: &str) -> Value {
    let file = tempfile::NamedTempFile::with_suffix(format!(".{extension}")).unwrap();
    std::fs::write(&file, text).unwrap();
    let file = DataFile {
        path: file.path(),
        options: &Default::default(),
        limits: Default::default(),
        more_formats: Some(&texkiln_formats::AllFormats),
    };
    file.load()
        .unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// The same as [`evaluator`], for rows that are loaded.
pub(crate) fn evaluator_of(rows: Value, more: &str) -> Evaluator {
    let manifest = Manifest::sample(&format!("[data.d]\nfile = 'd.csv'\n{more}")).unwrap();
    Evaluator::new(
        Arc::new(manifest),
        Arc::new(OneTable(rows)),
        &Default::default(),
    )
}

fn evaluated(expression: &str) -> Result<Value> {
    evaluator(RUNS, "[params]\nnested = { inner = { size = 1 } }").evaluate(expression, 9)
}

fn printed(expression: &str) -> String {
    value::text(&evaluated(expression).unwrap()).unwrap()
}

fn problem(expression: &str) -> Diagnostic {
    evaluated(expression).unwrap_err().diagnostics()[0].clone()
}

#[test]
fn a_cell_prints_as_typed_and_calculates_as_its_number() {
    assert_eq!(
        ["d[0].score", "d[0].score * 2", "d[0].score < d[1].score"].map(printed),
        ["2.50", "5", "true"]
    );
}

#[test]
fn a_cell_equals_its_number_and_its_own_spelling() {
    assert_eq!(
        ["d[0].id == 7", "d[0].id == '007'", "d[0].id == '7'"].map(printed),
        ["true", "true", "false"]
    );
}

#[test]
fn a_gap_stops_a_statistic_unless_it_is_skipped() {
    assert!(
        problem("d | mean(column='score')")
            .message
            .starts_with("row 3 holds")
    );
    assert_eq!(
        printed("d | mean(column='score', skip_missing=true)"),
        "6.25"
    );
}

#[test]
fn an_ambiguous_date_prints_but_cannot_be_compared() {
    assert_eq!(printed("d[0].day"), "03/04/2021");
    assert!(
        problem("d[0].day < d[1].day")
            .hint
            .unwrap()
            .contains("date_order")
    );
}

#[test]
fn every_kind_of_misspelt_name_gets_the_nearest() {
    for (expression, nearest) in [
        ("parms", "params"),
        ("parms.nested.inner", "params"),
        ("parms.nested.inner | default(value=1)", "params"),
        ("params.nestd.inner.size", "nested"),
        ("params.nested.inner.sise", "size"),
        ("d[0].scor", "score"),
        ("1 | fixd", "fixed"),
        ("1 | fixed(digit=1)", "digits"),
        ("tabel(data=d)", "table"),
    ] {
        assert_eq!(
            problem(expression).hint.unwrap(),
            format!("did you mean `{nearest}`?"),
            "{expression}"
        );
    }
}

#[test]
fn text_from_the_data_that_looks_like_a_hint_stays_in_the_message() {
    assert_eq!(
        problem("'a. Hint: b' | fixed").message,
        "expected a number, but found \"a. Hint: b\""
    );
}

#[test]
fn an_error_in_a_data_file_keeps_its_own_place() {
    assert_eq!(
        problem("points(data='d', x='id', y='score')").to_string(),
        "data.csv:3: a bad row"
    );
    assert_eq!(
        problem("[params, params] | sort").to_string(),
        "paper.toml:9: rows cannot be compared"
    );
}

#[test]
fn every_filter_that_is_suggested_exists() {
    let mut tera = evaluator(RUNS, "").tera;
    for filter in FILTERS.split(' ') {
        assert!(
            tera.add_raw_template("probe", &format!("<< 1 | {filter} >>"))
                .is_ok(),
            "{filter}"
        );
    }
}

#[test]
fn a_command_line_may_use_parameters_and_keeps_a_scripts_own_brackets() {
    let evaluator = evaluator(RUNS, "[params]\nn = 2");
    assert_eq!(
        evaluator
            .fill_in("--n=<< params.n + 1 >> <<END", 1)
            .unwrap(),
        "--n=3 <<END"
    );
    assert!(
        evaluator
            .fill_in("<< params.n + (d | length) >>", 1)
            .is_err()
    );
}

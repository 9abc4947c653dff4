//! Random tables with gaps give the same results in every format, packed or not, as a simple model.
//!
//! `TABLE_ROUNDS=100000` tries more than the usual few.
#![cfg(test)]

use crate::tests::{evaluator_of, loaded};
use fastrand::Rng;
use tera::Value;
use texkiln_data::packed::RowPacker;
use texkiln_data::value;

/// A row of the model. `None` is a gap.
struct ModelRow {
    name: &'static str,
    x: Option<i64>,
    ok: Option<bool>,
}

fn random_rows(random: &mut Rng) -> Vec<ModelRow> {
    // The first row has no gap, so that every column has a type.
    let row = |index: usize| ModelRow {
        name: ["cnn", "a b", "none", "é"][random.usize(..4)],
        x: (index == 0 || random.u8(..4) > 0).then(|| random.i64(-3..20)),
        ok: (index == 0 || random.u8(..4) > 0).then(|| random.bool()),
    };
    let mut rows: Vec<ModelRow> = (0..8).map(row).collect();
    rows.truncate(random.usize(2..=8));
    rows
}

/// The table as files of each kind, with their extensions.
fn files(rows: &[ModelRow], random: &mut Rng) -> Vec<(&'static str, String)> {
    let gap = ["", "NA", "NaN", ".", "-", "null"][random.usize(..6)];
    let truths = [["False", "True"], ["FALSE", "TRUE"], ["no", "yes"]][random.usize(..3)];
    let delimited = |mark: &str| {
        let line = |row: &ModelRow| {
            let x = row.x.map_or(gap.to_owned(), |x| x.to_string());
            [
                row.name,
                &x,
                row.ok.map_or(gap, |ok| truths[usize::from(ok)]),
            ]
            .join(mark)
                + "\n"
        };
        ["name", "x", "ok\n"].join(mark) + &String::from_iter(rows.iter().map(line))
    };
    let record = |row: &ModelRow| {
        serde_json::json!({ "name": row.name, "x": row.x, "ok": row.ok }).to_string()
    };
    let records: Vec<String> = rows.iter().map(record).collect();
    let mut files = vec![
        ("csv", delimited(",")),
        ("csv", delimited(";")),
        ("tsv", delimited("\t")),
        ("json", format!("[{}]", records.join(","))),
        ("jsonl", records.join("\n")),
    ];
    files.push(("yaml", format!("- {}", records.join("\n- "))));
    files
}

fn packed(rows: &Value) -> Value {
    let pack = |row: &Value| {
        let (names, cells): (Vec<_>, Vec<_>) = row.as_map().unwrap().clone().into_iter().unzip();
        RowPacker::new(&names).pack(&cells).unwrap()
    };
    Vec::from_iter(rows.as_array().unwrap().iter().map(pack)).into()
}

/// Expressions, each with what the model says. `None` stands for an error.
fn expected(rows: &[ModelRow]) -> Vec<(String, Option<String>)> {
    let mut sorted: Vec<i64> = rows.iter().filter_map(|row| row.x).collect();
    sorted.sort_unstable();
    let sum = sorted.iter().sum::<i64>().to_string();
    let has_gaps = sorted.len() < rows.len();
    let count = |condition: &str, test: fn(&ModelRow) -> bool| {
        (
            format!("[r for r in d if {condition}] | length"),
            Some(rows.iter().filter(|row| test(row)).count().to_string()),
        )
    };
    let is =
        |expression: &str, result: &dyn ToString| (expression.to_owned(), Some(result.to_string()));
    let names: std::collections::BTreeSet<&str> = rows.iter().map(|row| row.name).collect();
    let (above, above_count) = count("r.x > 4", |row| row.x > Some(4));
    vec![
        count("r.ok", |row| row.ok == Some(true)),
        count("not r.ok", |row| row.ok != Some(true)),
        count("r.ok == false", |row| row.ok == Some(false)),
        count("r.x", |row| row.x.is_some_and(|x| x != 0)),
        count("r.x is none", |row| row.x.is_none()),
        count("r['x'] is not none and r.x > 4", |row| row.x > Some(4)),
        count("r.x in [1, 2]", |row| matches!(row.x, Some(1 | 2))),
        count("r.name == 'none'", |row| row.name == "none"),
        count(
            "r.x is defined and r.y is not defined and r?.y is undefined",
            |_| true,
        ),
        count(
            "'x' in r and r is map and r | length == 3 and r == r and r is containing(pat='ok')",
            |_| true,
        ),
        count(
            "(r | keys)[1] == 'x' and (r | values)[0] == r.name and {...r}.name == r | get(key='name')",
            |_| true,
        ),
        (above, above_count.filter(|_| !has_gaps)),
        (
            "d | sum(column='x')".to_owned(),
            (!has_gaps).then(|| sum.clone()),
        ),
        is("d | sum(column='x', skip_missing=true)", &sum),
        is("[r.x | default(value=0) for r in d] | sum", &sum),
        is(
            "d | max(column='x', skip_missing=true)",
            &sorted[sorted.len() - 1],
        ),
        is("(d | sort(column='x'))[0].x", &sorted[0]),
        is(
            "(d | sort(column='x', reverse=true))[-1].x is none",
            &has_gaps,
        ),
        is("d | group_by(column='name') | length", &names.len()),
        is("[k for k, v in d[0]] | join(sep=' ')", &"name x ok"),
    ]
}

#[test]
fn every_format_agrees_with_the_model() {
    let rounds = std::env::var("TABLE_ROUNDS").map_or(10, |rounds| rounds.parse().unwrap());
    for seed in 0..rounds {
        let random = &mut Rng::with_seed(seed);
        let rows = random_rows(random);
        for (extension, text) in files(&rows, random) {
            let content = loaded(extension, &text);
            for content in [packed(&content), content] {
                let evaluator = evaluator_of(content, "");
                for (expression, wanted) in expected(&rows) {
                    let result = evaluator.evaluate(&expression, 1);
                    let printed = result
                        .as_ref()
                        .ok()
                        .map(|result| value::text(result).unwrap());
                    assert_eq!(
                        printed,
                        wanted,
                        "seed {seed}: {expression}\n{text}\n{:?}",
                        result.err()
                    );
                }
            }
        }
    }
}

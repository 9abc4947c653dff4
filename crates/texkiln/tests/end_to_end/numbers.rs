//! A cell is its number everywhere, and a data file is read as it was meant.

use crate::fixture::Paper;
use serde_json::{Value, json};

/// What the expressions print, where `t` is this table.
fn printed(table: &str, expressions: &[impl AsRef<str>]) -> Vec<String> {
    let template: String = expressions
        .iter()
        .map(|expression| format!("<< {} >>\n", expression.as_ref()))
        .collect();
    Paper::new("", "x")
        .with_data("t", table)
        .with_template("t", &template)
        .rendered("t")
        .lines()
        .map(str::to_owned)
        .collect()
}

#[test]
fn a_negative_value_has_a_minus_sign_and_is_still_a_coordinate() {
    let body = r"\section{At \val{x}}It is \val{x}, $\val{x}$, \num{\val{y}}.\tikz\draw (\val{x},0) -- (0,\val{x}) node{\val{x}}; \input{t}";
    let paper = Paper::new(r"\usepackage{tikz,siunitx,hyperref}", body)
        .with_manifest("[values]\nx = -1.5\ny = -1.5")
        .with_template("t", "then << x >>");
    let text = paper.built_text();
    assert_eq!(
        (text.matches("−1.5").count(), text.matches('-').count()),
        (6, 0),
        "{text}"
    );
    paper.replace("paper/main.tex", "It is", r"\hspace{\val{x}pt}");
    paper
        .build()
        .says(&["gets a hyphen", "needs it as a number"]);
}

fn read(name: &str, content: &[u8]) -> Result<Value, String> {
    let output = Paper::folder("data")
        .with(name, content)
        .command(&["inspect", "--json", name])
        .output()
        .unwrap();
    assert!(matches!(output.status.code(), Some(0 | 1)));
    serde_json::from_slice(&output.stdout)
        .map_err(|_| String::from_utf8_lossy(&output.stderr).into_owned())
}

fn is_read_as(name: &str, content: impl AsRef<[u8]>, rows: Value) {
    assert_eq!(read(name, content.as_ref()), Ok(rows));
}

#[test]
fn a_table_that_is_taller_than_the_page_goes_on_or_is_an_error() {
    let rows: String = (1000..1120).map(|row| format!("{row}\n")).collect();
    for body in [
        r"\input{t}",
        r"\begin{table}\input{t}\end{table}",
        r"\cachedfigure{t}",
    ] {
        let paper = Paper::new(r"\usepackage{booktabs,longtable}", body)
            .with_data("t", format!("n\n{rows}"))
            .with_template("t", "<< table(data=t) >>");
        paper.fails(&["build"]).says(&["long=true"]);
    }
    let paper = Paper::new(r"\usepackage{booktabs,longtable}", r"\input{t}")
        .with_data("t", format!("n\n{rows}"));
    assert!(
        paper
            .with_template("t", "<< table(data=t, long=true) >>")
            .built_text()
            .ends_with("1119")
    );
}

mod without_tex {
    use super::*;

    #[test]
    fn a_cell_is_its_number_and_prints_as_typed() {
        let cases = [
            ("1.1 not in (t | column(name='p'))", "false"),
            ("t | column(name='p') | unique | join(sep=' ')", "0.50 1.10"),
            ("(t | column(name='p')) == [0.5, 0.5, 1.1]", "true"),
            ("t | group_by(attribute='p') | length", "2"),
            ("t[0] == t[1]", "true"),
            ("(t | column(name='p')) is containing(pat=1.1)", "true"),
            (
                "t | sort(column='p', reverse=true) | column(name='p') | join(sep=' ')",
                "1.10 0.50 0.5",
            ),
        ];
        assert_eq!(
            printed("p\n0.50\n0.5\n1.10\n", &cases.map(|case| case.0)),
            cases.map(|case| case.1)
        );
    }

    #[test]
    fn an_expression_gives_the_same_over_cells_as_over_literals() {
        let forms = [
            "A == B",
            "A != B",
            "A < B",
            "A >= B",
            "A + B",
            "A * B - C",
            "A in [B, C]",
            "A not in [B, C]",
            "[A, B] == [B, C]",
            "[[A]] == [[B]]",
            "[A, B, C] | unique | length",
            "([A, B, C] | sort | first) + 0",
            "([A, B, C] | max) + 0",
            "[A, B, C] | sum",
            "1 if A else 2",
            "not A",
            "{'k': A} == {'k': B}",
            "[x for x in [A, B, C] if x == A] | length",
            "[{'k': A}, {'k': B}, {'k': C}] | group_by(attribute='k') | length",
            "A | abs",
            "A | round(precision=1)",
            "A | int",
            "A | float",
            "A is number",
            "[A, B] is containing(pat=C)",
            "(A or B) + 0",
            "-A + 1",
        ];
        let spellings = [
            ("0.50", "0.5"),
            ("0.5", "0.5"),
            ("5e-1", "0.5"),
            ("1.0", "1.0"),
            ("1.00", "1.0"),
            ("0.00", "0.0"),
            ("-1.50", "(-1.5)"),
            ("1e1", "10.0"),
            ("+2.0", "2.0"),
        ];
        let table = format!("n\n{}\n", spellings.map(|(typed, _)| typed).join("\n"));
        let mut random = fastrand::Rng::with_seed(8);
        let mut over_cells = Vec::new();
        let mut over_literals = Vec::new();
        for form in forms.iter().cycle().take(600) {
            let rows = ['A', 'B', 'C'].map(|name| (name, random.usize(..spellings.len())));
            let form = if form.contains("| int") {
                "A | round | int"
            } else {
                form
            };
            over_cells.push(rows.iter().fold(form.to_owned(), |form, (name, row)| {
                form.replace(*name, &format!("t[{row}].n"))
            }));
            over_literals.push(rows.iter().fold(form.to_owned(), |form, (name, row)| {
                form.replace(*name, spellings[*row].1)
            }));
        }
        for ((cells, literals), expression) in printed(&table, &over_cells)
            .iter()
            .zip(printed(&table, &over_literals))
            .zip(&over_literals)
        {
            assert_eq!(*cells, literals, "{expression}");
        }
    }

    #[test]
    fn a_code_page_is_read_right_or_asked_for() {
        use encoding_rs::{EUC_KR, GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251};
        for (encoding, city) in [
            (SHIFT_JIS, "東京"),
            (GBK, "北京"),
            (EUC_KR, "서울"),
            (WINDOWS_1251, "Москва"),
            (WINDOWS_1250, "Łódź"),
        ] {
            match read(
                "t.csv",
                &encoding.encode(&format!("city,n\n{city},1400\n")).0,
            ) {
                Ok(rows) => assert_eq!(rows, json!([{"city": city, "n": 1400}])),
                Err(error) => assert!(error.contains("encoding"), "{error}"),
            }
        }
    }

    #[test]
    fn a_random_table_is_read_back_as_it_was_or_refused() {
        let words = [
            "plain",
            "two words",
            "a,b",
            "c;d",
            "say \"hi\"",
            "Zürich café",
            "line\nbreak",
            "x|y",
            "50%",
        ];
        let mut refused = 0;
        for seed in 0..200 {
            let mut random = fastrand::Rng::with_seed(seed);
            let names = &["n", "name", "value", "note"][..random.usize(2..5)];
            let separator = random.choice([",", ";", "\t", "|"]).unwrap();
            let mut cell = |column: usize| {
                if column.is_multiple_of(2) {
                    json!(random.i32(-99..999))
                } else {
                    json!(random.choice(words))
                }
            };
            let rows: Vec<Vec<Value>> = (0..2 + seed % 5)
                .map(|_| (0..names.len()).map(&mut cell).collect())
                .collect();
            let quotes_all = random.bool();
            let end = random.choice(["\n", "\r\n"]).unwrap();
            let quoted = |cell: &Value| match cell.as_str().map_or(cell.to_string(), str::to_owned)
            {
                text if quotes_all || text.contains(separator) || text.contains(['"', '\n']) => {
                    format!("\"{}\"", text.replace('"', "\"\""))
                }
                text => text,
            };
            let lines = [names.iter().map(|name| json!(name)).collect()]
                .into_iter()
                .chain(rows.clone());
            let lines: String = lines
                .map(|row| row.iter().map(quoted).collect::<Vec<_>>().join(separator) + end)
                .collect();
            let text = random
                .choice(["", "# made, by; hand\n# twice\n", "A survey\n\n"])
                .unwrap()
                .replace('\n', end)
                + &lines;
            let content = match random.u8(..4) {
                0 => format!("\u{feff}{text}")
                    .encode_utf16()
                    .flat_map(u16::to_le_bytes)
                    .collect(),
                1 => format!("\u{feff}{text}").into_bytes(),
                2 => encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
                _ => text.clone().into_bytes(),
            };
            let objects = rows.into_iter().map(|row| {
                Value::Object(names.iter().map(|name| name.to_string()).zip(row).collect())
            });
            match read("t.csv", &content) {
                Ok(found) => assert_eq!(
                    found,
                    Value::Array(objects.collect()),
                    "seed {seed}:\n{text}"
                ),
                Err(error) => {
                    assert!(error.contains("t.csv") && error.contains("hint"), "{error}");
                    refused += 1;
                }
            }
        }
        assert!(refused < 10, "{refused} of 200 were refused");
    }

    crate::fixture::test_each! { is_read_as;
        identifiers_like_powers: "t.csv", "id\n0E8\n1A2\n", json!([{"id": "0E8"}, {"id": "1A2"}]);
        hashes_of_digits: "t.csv", "id\n1234567\n12e4567\nabcdef0\n", json!([{"id": "1234567"}, {"id": "12e4567"}, {"id": "abcdef0"}]);
        lists_in_cells: "t.csv", "paper,authors\nOne,Ng;Li;Wu\nTwo,A;B;C\n", json!([{"paper": "One", "authors": "Ng;Li;Wu"}, {"paper": "Two", "authors": "A;B;C"}]);
        bars_in_cells: "t.csv", "a,b\n1,x|y|z\n", json!([{"a": 1, "b": "x|y|z"}]);
        commas_in_cells: "t.tsv", "a\tb\n1\tx, y, z\n", json!([{"a": 1, "b": "x, y, z"}]);
        many_notes: "t.csv", "# note, with commas\n".repeat(45) + "a,b\n1,2\n", json!([{"a": 1, "b": 2}]);
        very_many_notes: "t.csv", "# a; b; c\n".repeat(700) + "a,b\n1,2\n", json!([{"a": 1, "b": 2}]);
        blocks_of_notes: "t.csv", "\"Source\",\"Survey\",\n\n\"Updated\",\"2024-06-28\",\n\n\"a\",\"b\",\n\"1\",\"2\",\n\"3\",\"4\",\n", json!([{"a": 1, "b": 2}, {"a": 3, "b": 4}]);
        wide_digits: "t.csv", "a,b\n－０．５,１２\n", json!([{"a": -0.5, "b": 12}]);
        json_lines: "t.jsonl", "{\"a\": 1}\n\n{\"a\": 2}\n", json!([{"a": 1}, {"a": 2}]);
        yaml: "t.yaml", "- a: 1\n- a: 2\n", json!([{"a": 1}, {"a": 2}]);
        pythons_nan: "t.json", r#"[{"loss": NaN, "note": "NaN"}]"#, json!([{"loss": null, "note": "NaN"}]);
        pythons_infinity: "t.jsonl", "{\"loss\": -Infinity}\n", json!([{"loss": "-Infinity"}]);
    }
}

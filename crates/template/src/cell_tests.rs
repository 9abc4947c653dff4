//! What truth values, gaps and unclear words do in expressions, tables and statistics.
#![cfg(test)]

use crate::tests::evaluator;
use texkiln_data::value;

const RUNS: &str = "bad,x,reg\nFalse,1,l1\nTrue,NA,none\nFalse,.,l2\nFalse,0,\n";

fn of(csv: &str, expression: &str) -> Result<String, String> {
    match evaluator(csv, "").evaluate(expression, 1) {
        Ok(result) => Ok(value::text(&result).unwrap()),
        Err(error) => Err(error.diagnostics()[0].message.clone()),
    }
}

fn count(condition: &str) -> String {
    of(RUNS, &format!("[r for r in d if {condition}] | length")).unwrap()
}

#[test]
fn a_truth_value_is_one_in_every_condition() {
    assert_eq!(
        [
            "r.bad",
            "not r.bad",
            "r.bad or false",
            "r.bad == true",
            "r.bad != true"
        ]
        .map(count),
        ["1", "3", "1", "1", "3"]
    );
    assert_eq!(of(RUNS, "'a' if d[0].bad else 'b'").unwrap(), "b");
}

#[test]
fn a_cell_still_equals_the_text_that_it_was_typed_as() {
    let conditions = [
        "r.bad == 'True'",
        "'True' == r.bad",
        "r.bad == ['True'][0]",
        "r.bad in ['True']",
        "r.bad not in ['False']",
        "r.x == 'NA'",
        "r.reg == ''",
        "r.reg == 'none'",
        "r.bad | lower == 'true'",
    ];
    assert_eq!(conditions.map(count), ["1"; 9]);
    assert_eq!(count("r.x is string"), "2");
    assert_eq!(
        of(
            RUNS,
            "d[1].bad ~ d[1].x ~ (d | group_by(column='bad'))['False'] | length"
        )
        .unwrap(),
        "TrueNA3"
    );
}

#[test]
fn a_cell_is_its_typed_text_as_a_key_an_argument_or_a_slice() {
    let csv = "smoker,metric,n\nYes,n,4\nNo,mass,6\n";
    let cases = [
        ("{'Yes': 1, 'No': 2}[d[1].smoker]", "2"),
        ("{'Yes': 1, 'No': 2} | get(key=d[0].smoker)", "1"),
        ("['No'] is containing(pat=d[1].smoker)", "true"),
        ("'Nobody' is starting_with(pat=d[1].smoker)", "true"),
        ("'a-b' | replace(from='-', to=d[1].smoker)", "aNob"),
        ("d | mean(column=d[0].metric)", "5"),
        ("[r.smoker[:1] for r in d[0:2]] | join", "YN"),
        ("d[0].smoker[1:] ~ (d[0].smoker | reverse)", "esseY"),
    ];
    for (expression, printed) in cases {
        assert_eq!(of(csv, expression).unwrap(), printed, "{expression}");
    }
}

#[test]
fn a_gap_is_missing_in_conditions_tests_and_default() {
    assert_eq!(
        ["r.x", "r.x is none", "r.x == none", "r.x is number"].map(count),
        ["1", "2", "2", "2"]
    );
    assert_eq!(
        of(RUNS, "[r.x | default(value=7) for r in d] | sum").unwrap(),
        "15"
    );
    assert_eq!(
        of(
            RUNS,
            "d | sort(column='x', reverse=true) | column(name='x') | join(sep=' ')"
        )
        .unwrap(),
        "1 0 NA ."
    );
    assert_eq!(count("r.x is not none and r.x >= 0"), "2");
}

#[test]
fn a_gap_in_arithmetic_or_an_ordering_is_an_error_that_names_its_row() {
    for expression in [
        "d[1].x > 0",
        "1 + d[1].x",
        "-d[1].x",
        "d[1].x | float",
        "d[1].x * 2 == 2",
    ] {
        assert!(
            of(RUNS, expression)
                .unwrap_err()
                .starts_with("row 2, column `x` of "),
            "{expression}"
        );
    }
    assert!(of("day,n\n2021-04-03,1\n,2\n", "d[1].day < '2022-01-01'").is_err());
}

#[test]
fn an_unclear_word_is_an_error_in_a_condition_and_a_category_in_a_plot() {
    assert!(
        of(RUNS, "[r for r in d if r.reg] | length")
            .unwrap_err()
            .contains("`none` in row 2")
    );
    let plot = of(
        "reg,y\nl1,1\nnone,2\n",
        "plot(data=d, kind='bar', x='reg', y='y')",
    )
    .unwrap();
    assert!(plot.contains("xticklabels={{l1},{none},}"), "{plot}");
}

#[test]
fn a_comparison_keeps_the_precedence_of_the_operators_around_it() {
    for expression in [
        "1 + 1 == 2",
        "2 == 1 + 1",
        "not 1 == 2",
        "1 + 1 in [2]",
        "'ab' == 'a' ~ 'b'",
        "'a' in 'b' ~ 'a'",
        "1 == 1 and 2 != 3",
        "1 == 1.0",
        "2 not in {'a': 2}",
    ] {
        assert_eq!(of(RUNS, expression).unwrap(), "true", "{expression}");
    }
}

#[test]
fn a_number_may_have_an_exponent() {
    assert_eq!(
        of(
            "p\n4e-8\n",
            "d[0].p < 5e-8 and 1.5E+3 == 1500 and -2e-300 < 0 and 1e300 > 1e299"
        )
        .unwrap(),
        "true"
    );
    assert_eq!(of(RUNS, "1 if false else 2e2").unwrap(), "200");
}

#[test]
fn digits_leave_years_whole_and_show_no_small_number_as_zero() {
    let csv = "year,p\n2021,0.00004\n2022,-0.00004\n2023,0\n";
    let table = of(csv, "table(data=d, digits=3)").unwrap();
    assert!(
        table.contains("2021 & ${<}$0.001 \\\\\n2022 & ${>}{-}$0.001 \\\\\n2023 & 0.000"),
        "{table}"
    );
    assert!(
        of(csv, "table(data=d, digits={'year': 1})")
            .unwrap()
            .contains("2021.0")
    );
}

#[test]
fn points_between_thousands_bring_a_decimal_comma() {
    assert_eq!(
        of(RUNS, "-1234.5 | thousands(separator='.')").unwrap(),
        "-1.234,5"
    );
}

#[test]
fn a_gap_takes_its_partner_out_of_a_paired_test() {
    let test = "paired_test(a=d | column(name='a'), b=d | column(name='b'), skip_missing=true)";
    let csv = "a,b\n3,1\nNA,50\n5,1\n90,\n";
    assert_eq!(
        of(csv, &format!("{test}.difference ~ ' ' ~ {test}.df")).unwrap(),
        "3 1"
    );
}

#[test]
fn a_map_of_records_becomes_rows() {
    assert_eq!(
        of(
            RUNS,
            "({'a': {'acc': 1}, 'b': {'acc': 2}} | rows(key='m') | last).m"
        )
        .unwrap(),
        "b"
    );
}

/// Random columns with gaps, against a model that holds them as options.
#[test]
fn gaps_agree_with_a_simple_model() {
    let mut random = fastrand::Rng::with_seed(15);
    for _ in 0..40 {
        let column: Vec<Option<i32>> = [Some(1)]
            .into_iter()
            .chain((0..random.usize(1..9)).map(|_| random.bool().then(|| random.i32(-2..3))))
            .collect();
        let mut csv = "id,x\n".to_owned();
        for cell in &column {
            let gap = random
                .choice(["", "NA", "nan", ".", "-", "none", "NULL"])
                .unwrap();
            csv += &format!(
                "a,{}\n",
                cell.map_or(gap.to_owned(), |number| number.to_string())
            );
        }
        let numbers = column.iter().flatten();
        let expected = [
            numbers.clone().filter(|number| **number != 0).count() as i32,
            (column.len() - numbers.clone().count()) as i32,
            column.iter().map(|cell| cell.unwrap_or(9)).sum(),
            numbers.sum(),
        ];
        let found = of(
            &csv,
            "[[r for r in d if r.x] | length, [r for r in d if r.x is none] | length, \
            [r.x | default(value=9) for r in d] | sum, d | sum(column='x', skip_missing=true)] | join(sep=', ')",
        );
        assert_eq!(
            format!("[{}]", found.unwrap()),
            format!("{expected:?}"),
            "{csv}"
        );
    }
}

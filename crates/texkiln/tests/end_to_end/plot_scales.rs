//! `plot` draws any finite data, with ticks that can be told apart, inside its column.

use crate::fixture::{PGFPLOTS, Paper};
use texkiln_testing::cases;

fn is_drawn(ys: &str, arguments: &str, label: &str) {
    let rows: String = ys
        .split(' ')
        .zip(1..)
        .map(|(y, x)| format!("{x},{y}\n"))
        .collect();
    let kinds = ["line", "scatter", "box"]
        .map(|kind| format!("<< plot(data='d', kind='{kind}', x='x', y='y'{arguments}) >>\n\n"));
    let paper = Paper::new(PGFPLOTS, r"\input{t}")
        .with_data("d", format!("x,y\n{rows}"))
        .with_template("t", &kinds.concat());
    paper.build().omits("warning");
    assert_eq!(paper.text().matches(label).count(), 3, "{}", paper.text());
}

#[test]
fn each_case_is_drawn() {
    cases::each(include_str!("../cases/plot_scales/is_drawn.txt"), |case| {
        is_drawn(case.part("ys"), case.part("arguments"), case.part("label"))
    });
}

#[test]
fn bars_and_histograms_are_drawn_at_any_scale() {
    let calls = "<< plot(data=d, kind='bar', x='x', y='huge') >>\n\n<< plot(data=d, kind='histogram', x='near') >>";
    let paper = Paper::new(PGFPLOTS, r"\input{t}")
        .with_data("d", "x,huge,near\n1,1e200,500\n2,3e200,499.9995\n")
        .with_template("t", calls);
    assert!(paper.built_text().contains("499.9996"));
}

#[test]
fn long_labels_and_a_long_legend_stay_inside_a_narrow_column() {
    let data = "x,y,g\n1000000,-123456789,a first long name\n2000000,5,a second long name\n";
    let paper = Paper::new(&format!(r"{PGFPLOTS}\twocolumn"), r"\input{t}")
        .with_data("d", data)
        .with_template("t", "<< plot(data=d, x='x', y='y', group='g') >>");
    paper.build().omits("Overfull").says(&["1 redrawn"]);
    paper.assert_looks_as_plain();
}

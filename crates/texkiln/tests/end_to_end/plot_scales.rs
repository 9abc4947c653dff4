//! `plot` draws any finite data, with ticks that can be told apart, inside its column.

use crate::fixture::{PGFPLOTS, Paper, cases};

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

cases! { is_drawn;
    a_range_in_the_seventh_digit: "500 500 499.9995", "", "499.9996";
    the_same_on_a_log_axis: "500 500 499.9995", ", ylog=true", "499.9996";
    a_range_in_the_third_decimal: "0.121 0.123 0.126", "", "0.124";
    times_since_1970: "1700000000 1700000030 1700000060", "", "1.70000002";
    a_huge_outlier_above_the_limit: "1 2 1e12 3", ", options='ymax=4'", "4 3 y 2 1";
    an_outlier_on_a_log_axis: "1 10 1e300", ", ylog=true, options='ymax=100'", "102";
    the_largest_numbers: "-1.7e308 1.7e308", "", "−1 · 10308";
    the_smallest_numbers: "1e-300 2e-300 3e-300", "", "2.5";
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

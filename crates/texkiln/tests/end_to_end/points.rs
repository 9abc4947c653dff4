use crate::fixture::{PGFPLOTS, Paper};
use crate::pages;

const POINTS: &str = "x,y\n1,2\n3,700\n25,40\n90,5\n400,300\n";

fn axis(options: &str, content: &str) -> String {
    format!(
        "\\begin{{tikzpicture}}\\begin{{axis}}[{options}]\n{content}\n\\end{{axis}}\\end{{tikzpicture}}\n"
    )
}

/// Page 1 has a layer, and page 2 the same points from pgfplots itself.
fn layer_and_original(options: &str, mark: &str, mode: &str) -> Vec<pages::Page> {
    let layer = format!(
        r#"<< points(data="p", x="x", y="y", color="own!80", size=3, mark="{mark}", mode="{mode}") >>"#
    );
    let original = format!(
        r"\addplot[only marks, own!80, mark={mark}, mark size=3pt] table[col sep=comma] {{data/p.csv}};"
    );
    let preamble = format!(r"{PGFPLOTS}\definecolor{{own}}{{RGB}}{{200,0,0}}");
    let paper = Paper::new(
        &preamble,
        r"\cachedfigure{layer}\newpage\cachedfigure{original}",
    )
    .with_data("p", POINTS)
    .with_template("layer", &axis(options, &layer))
    .with_template("original", &axis(options, &original));
    paper.build();
    paper.pages()
}

fn is_red([red, green, _]: [u8; 3]) -> bool {
    red > 180 && green < 100
}

#[test]
fn marks_land_where_pgfplots_puts_the_same_points() {
    for (options, mark) in [
        ("", "*"),
        ("xmode=log, ymode=log", "square*"),
        (
            "ymode=log, log basis y=2, x dir=reverse, width=6cm, height=9cm",
            "triangle*",
        ),
        (
            "xmin=-50, xmax=100, ymin=-100, ymax=1000, axis lines=middle",
            "o",
        ),
    ] {
        let pages = layer_and_original(options, mark, "vector");
        assert!(pages[0].find(is_red).len() > 30, "{options}");
        assert_eq!(pages::difference(&pages[0], &pages[1]), 0, "{options}");
    }
}

#[test]
fn an_image_layer_has_its_marks_in_the_same_places() {
    let pages = layer_and_original("xmode=log", "*", "image");
    // An image has steps where a curve is smooth, so the two can agree only to within a pixel.
    let is_tint = |pixel: [u8; 3]| {
        pixel
            .iter()
            .zip([211, 51, 51])
            .all(|(found, tint)| found.abs_diff(tint) <= 2)
    };
    for (one, other) in [(&pages[0], &pages[1]), (&pages[1], &pages[0])] {
        assert!(one.find(is_tint).len() > 500);
        let marks = other.find(is_red);
        for (x, y) in one.find(is_red) {
            assert!(
                marks
                    .iter()
                    .any(|near| near.0.abs_diff(x) <= 1 && near.1.abs_diff(y) <= 1),
                "{x}, {y}"
            );
        }
    }
}

fn cloud(rows: u64) -> Paper {
    let data: String = (0..rows)
        .map(|row| format!("{row},{}\n", row * row % 1009))
        .collect();
    Paper::new(PGFPLOTS, r"\cachedfigure{t}")
        .with_data("p", format!("x,y\n{data}"))
        .with_template(
            "t",
            &axis(
                "",
                r#"<< points(data="p", x="x", y="y", color="red", size=0.3) >>"#,
            ),
        )
}

#[test]
fn twenty_thousand_points_build_in_default_memory_cached_or_plain() {
    let paper = cloud(20_000);
    paper.build();
    assert!(paper.pages()[0].find(is_red).len() > 10_000);
    paper.assert_looks_as_plain();
}

#[test]
fn a_million_rows_that_are_only_plotted_are_never_loaded() {
    let paper = cloud(1_000_000).with_manifest("[limits]\nloaded_megabytes = 1");
    paper.build().omits("reads its rows");
    assert!(paper.pages()[0].find(is_red).len() > 50_000 && paper.pdf().len() < 1_000_000);
    paper.write("templates/count.tex.tera", "<< p | length >>");
    paper.fails(&["data"]).says(&["loaded_megabytes"]);
}

#[test]
fn a_layer_follows_a_change_to_its_data_that_keeps_the_axis() {
    let paper = cloud(0).with("data/p.csv", POINTS);
    paper.build();
    let before = paper.pdf();
    paper.replace("data/p.csv", "25,40", "200,400");
    paper.build();
    let fresh = paper.copy_to("study");
    fresh.build();
    assert!(paper.pdf() != before && paper.pdf() == fresh.pdf());
}

mod without_tex {
    use super::*;

    #[test]
    fn rows_that_cannot_be_plotted_are_reported() {
        let paper = cloud(0).with("data/p.csv", "x,y\n1,2\n2,NA\n3,4\n");
        paper.succeeds(&["data"]).says(&["leaves out 1 row"]);
        paper.replace("data/p.csv", "NA", "two");
        paper.fails(&["data"]).has_one_error_at("data/p.csv:3");
        paper.replace("templates/t.tex.tera", r#"y="y""#, r#"y="yy""#);
        paper
            .fails(&["data"])
            .has_one_error_at("templates/t.tex.tera:2")
            .says(&["no column `yy`"]);
    }
}

use crate::fixture::{PGFPLOTS, Paper};
use crate::pages;
use serde_json::{Value, json};

fn rows(name: &str, content: impl AsRef<[u8]>) -> Value {
    let outcome = Paper::folder("x")
        .with(name, content)
        .succeeds(&["inspect", "--json", name]);
    serde_json::from_str(&outcome.stdout).unwrap()
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn plots_see_the_same_numbers_as_tables() {
    let plot = r#"\begin{tikzpicture}\begin{axis}\addplot table[col sep=comma, x=dose, y=mass] {data/x.csv};
        << points(data="x", x="mass", y="dose") >>\end{axis}\end{tikzpicture}"#;
    let paper = Paper::new(PGFPLOTS, r"\cachedfigure{t}")
        .with_data("x", "dose,mass\n1.5,2.25\n3,1\n")
        .with_template("t", plot);
    paper.build();
    let clean = paper.pages();
    paper.write(
        "data/x.csv",
        "\u{feff}Trial\r\ndose;mass\r\n1,5;2,25\r\n3;1\r\n;\r\n",
    );
    let saved = paper.copy_to("study");
    saved.build();
    pages::assert_alike(&clean, &saved.pages());
}

#[test]
fn inspect_tells_how_a_file_was_read() {
    let paper = Paper::folder("x").with("x.csv", b"Trial\r\nname;dose\r\nZo\xeb;1,5\r\n");
    insta::assert_snapshot!(paper.succeeds(&["inspect", "x.csv"]).stdout);
}

mod without_tex {
    use super::*;

    #[test]
    fn files_as_people_save_them_read_as_the_clean_one() {
        let clean = "name,dose,mass\nZoë,1.5,2.25\nAl,3,-4.5\n";
        let expected = json!([{"name": "Zoë", "dose": 1.5, "mass": 2.25}, {"name": "Al", "dose": 3, "mass": -4.5}]);
        let variants: [(&str, Vec<u8>); 16] = [
            ("clean", clean.into()),
            ("byte-order mark", format!("\u{feff}{clean}").into()),
            ("CRLF", clean.replace('\n', "\r\n").into()),
            ("CR", clean.replace('\n', "\r").into()),
            ("no last line end", clean.trim_end().into()),
            (
                "UTF-16LE",
                utf16(&format!("\u{feff}{clean}"), u16::to_le_bytes),
            ),
            (
                "UTF-16BE",
                utf16(&format!("\u{feff}{clean}"), u16::to_be_bytes),
            ),
            ("UTF-16 without a mark", utf16(clean, u16::to_le_bytes)),
            ("Windows-1252", clean.chars().map(|c| c as u8).collect()),
            (
                "decimal commas",
                clean.replace(',', ";").replace('.', ",").into(),
            ),
            ("tabs", clean.replace(',', "\t").into()),
            ("spaces", clean.replace(',', "   ").into()),
            ("padded", clean.replace(',', " ,  ").into()),
            ("title", format!("Trial of 3 May\n{clean}").into()),
            (
                "padded title, empty rows",
                format!("Trial,,\n\n{clean},,\n\n").into(),
            ),
            (
                "quoted",
                "\"name\",\"dose\",\"mass\"\n\"Zoë\",\"1,5\",\"2,25\"\n\"Al\",\"3\",\"-4,5\"\n"
                    .into(),
            ),
        ];
        for (variant, content) in variants {
            assert_eq!(rows("x.csv", content), expected, "{variant}");
        }
    }

    #[test]
    fn one_row_with_decimal_commas_is_two_numbers() {
        assert_eq!(
            rows("x.csv", "dose;mass\n1,5;2,25\n"),
            json!([{"dose": 1.5, "mass": 2.25}])
        );
    }

    #[test]
    fn json_toml_and_tsv_are_data_too() {
        let paper = Paper::new("", "")
            .with("a.json", "\u{feff}[{\"x\": 1.10}, {\"x\": 2}]")
            .with("b.toml", "[fit]\nslope = 0.5")
            .with("c.tsv", "x\ty\na b\t2\n")
            .with_manifest("[data]\na.file = 'a.json'\nb.file = 'b.toml'\nc.file = 'c.tsv'")
            .with_template(
                "t",
                "<< a | sum(column='x') >> << b.fit.slope >> << c[0].x >>",
            );
        assert_eq!(paper.rendered("t"), "3.1 0.5 a b");
        paper.write("a.json", "[\n{\"x\": 1},\n{\"x\" 2}]");
        paper.fails(&["data"]).has_one_error_at("a.json:3");
    }

    #[test]
    fn numbers_print_as_typed_unless_a_format_is_asked_for() {
        let template =
            "<% for row in ids %><< row.id >> << row.id | fixed(digits=1) >>\n<% endfor %>";
        let paper = Paper::new("", "")
            .with_data("ids", "id\n007\n1.10\n12345678901234567890\n")
            .with_template("t", template);
        assert_eq!(
            paper.rendered("t"),
            "007 7.0\n1.10 1.1\n12345678901234567890 12345678901234567890.0"
        );
    }

    #[test]
    fn an_ambiguous_number_names_the_key_that_settles_it() {
        let paper = Paper::new("", "")
            .with_data("x", "id;n\na;1,234\n")
            .with_template("t", "<< x[0].n * 2 >>");
        paper
            .fails(&["data"])
            .has_one_error_at("data/x.csv:2")
            .says(&["1,234", "decimal = "]);
        let paper = paper.with_manifest("decimal = ','");
        assert_eq!(paper.rendered("t"), "2.468");
        paper.replace("paper/paper.toml", "','", "'.'");
        assert_eq!(paper.rendered("t"), "2468");
    }

    #[test]
    fn another_code_page_is_not_taken_for_windows_1252() {
        let paper = Paper::new("", "")
            .with_data("x", b"id,city\n1,\xce\xec\xf1\xea\n")
            .with_template("t", "<< x[0].city >>");
        paper
            .fails(&["data"])
            .has_one_error_at("data/x.csv:2")
            .says(&["encoding = "]);
        assert_eq!(
            paper
                .with_manifest("encoding = 'windows-1251'")
                .rendered("t"),
            "Омск"
        );
    }

    #[test]
    fn a_malformed_table_is_an_error_with_file_and_line() {
        for (content, line, cause) in [
            ("a,b\n1,2\n3\n4,5\n", 3, "1 cell"),
            ("a,b\n1,2\n3,4,5\n4,5\n", 3, "3 cells"),
            ("a,b,a\n1,2,3\n", 1, "two columns are named `a`"),
            ("a,b\n1,2\n\"3,4\n5,6\n", 3, "never closed"),
            ("1,2\n3,4\n", 1, "header"),
        ] {
            let outcome = Paper::new("", "").with_data("x", content).fails(&["data"]);
            outcome
                .has_one_error_at(&format!("data/x.csv:{line}"))
                .says(&[cause]);
        }
        Paper::new("", "")
            .with_data("x", "")
            .fails(&["data"])
            .says(&["data/x.csv", "no table"]);
    }

    #[test]
    fn limits_refuse_clearly_and_can_be_raised() {
        let big = format!("x,y\n{}", "1234,5678\n".repeat(150_000));
        for (key, file, content, low, high) in [
            ("file_megabytes", "x.csv", big.clone(), 1, 2),
            ("loaded_megabytes", "x.csv", big, 1, 2),
            (
                "nesting",
                "x.json",
                format!("{}1{}", "[".repeat(70), "]".repeat(70)),
                64,
                80,
            ),
        ] {
            let paper = Paper::new("", "")
                .with(file, content)
                .with_template("t", "<< x | length >>");
            let paper = paper.with_manifest(&format!(
                "[data.x]\nfile = '{file}'\n[limits]\n{key} = {low}"
            ));
            paper.fails(&["data"]).says(&[file, key]);
            paper.replace(
                "paper/paper.toml",
                &format!("{key} = {low}"),
                &format!("{key} = {high}"),
            );
            paper.succeeds(&["data"]);
        }
    }
}

//! A column decides what its cells are, in every format, and no row is left out in silence.

use crate::fixture::{MANIFEST, PGFPLOTS, Paper};

#[test]
fn a_pivot_table_and_a_plot_name_the_rows_that_they_leave_out() {
    let paper = Paper::new(&format!(r"{PGFPLOTS}\usepackage{{booktabs}}"), r"\input{t}")
        .with_data("d", "m,acc\na,1\na,NaN\nb,NaN\nb,2\n")
        .with_template("t", "<< pivot_table(data=d, rows='m', value='acc') >>\n\n<< plot(data=d[2:], kind='bar', x='m', y='acc') >>");
    paper.succeeds(&["build"]).says(&[
        "a pivot table leaves out 2 rows with no `acc`",
        "row 2, column `acc` of d.csv",
        "the plot of `acc` leaves out 1 row",
        "row 3, column `acc` of d.csv",
    ]);
}

#[test]
fn a_workbook_may_start_with_a_chart_and_merge_its_labels() {
    let relation = |id: &str, kind: &str, target: &str| {
        format!(
            "<Relationship Id='{id}' Target='{target}' \
            Type='http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}'/>"
        )
    };
    let text =
        |at: &str, text: &str| format!("<c r='{at}' t='inlineStr'><is><t>{text}</t></is></c>");
    let sheet = format!(
        "<worksheet><sheetData><row r='1'>{}{}</row><row r='2'>{}<c r='B2'><v>1</v></c></row>\
         <row r='3'><c r='B3'><v>3</v></c></row></sheetData>\
         <mergeCells><mergeCell ref='A2:A3'/></mergeCells></worksheet>",
        text("A1", "m"),
        text("B1", "x"),
        text("A2", "cnn"),
    );
    let paper = Paper::new("", "x")
        .with(
            "_rels/.rels",
            format!(
                "<Relationships>{}</Relationships>",
                relation("r", "officeDocument", "xl/workbook.xml")
            ),
        )
        .with(
            "xl/workbook.xml",
            "<workbook><sheets><sheet name='Chart' sheetId='1' r:id='c'/>\
            <sheet name='Runs' sheetId='2' r:id='s'/></sheets></workbook>",
        )
        .with(
            "xl/_rels/workbook.xml.rels",
            format!(
                "<Relationships>{}{}</Relationships>",
                relation("c", "chartsheet", "chartsheets/sheet1.xml"),
                relation("s", "worksheet", "worksheets/sheet1.xml")
            ),
        )
        .with("xl/chartsheets/sheet1.xml", "<chartsheet/>")
        .with("xl/worksheets/sheet1.xml", sheet);
    paper.run("python3 -m zipfile -c d.xlsx _rels xl");
    let paper = paper
        .with_manifest("[data.d]\nfile = 'd.xlsx'")
        .with_template("t", "<< [r.x for r in d if r.m == 'cnn'] | mean >>");
    assert_eq!(paper.rendered("t"), "2");
}

#[test]
fn a_merged_label_of_an_open_document_holds_for_both_rows() {
    let text = |more: &str, text: &str| {
        format!(
            "<table:table-cell {more} office:value-type='string'><text:p>{text}</text:p></table:table-cell>"
        )
    };
    let number =
        |x: u8| format!("<table:table-cell office:value-type='float' office:value='{x}'/>");
    let rows = [
        text("", "m") + &text("", "x"),
        text("table:number-rows-spanned='2'", "cnn") + &number(1),
        format!("<table:covered-table-cell/>{}", number(3)),
    ];
    let rows = rows
        .map(|row| format!("<table:table-row>{row}</table:table-row>"))
        .concat();
    let paper = Paper::new("", "x")
        .with("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        .with("META-INF/manifest.xml", "<manifest:manifest/>")
        .with("content.xml", format!("<office:spreadsheet><table:table table:name='s'>{rows}</table:table></office:spreadsheet>"));
    paper.run("python3 -m zipfile -c d.ods mimetype META-INF content.xml");
    let paper = paper
        .with_manifest("[data.d]\nfile = 'd.ods'")
        .with_template("t", "<< [r.x for r in d if r.m == 'cnn'] | mean >>");
    assert_eq!(paper.rendered("t"), "2");
    paper
        .with_manifest("text = ['y']")
        .fails(&["data"])
        .says(&["d.ods:1"])
        .omits("PK");
}

#[test]
fn decimal_commas_that_a_workbook_holds_as_text_are_named_and_can_be_read() {
    let cells = [
        "office:value-type='string'><text:p>x</text:p>",
        "office:value-type='float' office:value='1.125'>",
        "office:value-type='string'><text:p>2,375</text:p>",
        "office:value-type='string'><text:p>0,5</text:p>",
    ];
    let row = |cell: &str| {
        format!("<table:table-row><table:table-cell {cell}</table:table-cell></table:table-row>")
    };
    let rows = cells.map(row).concat();
    let sheet = format!("<table:table table:name='s'>{rows}</table:table>");
    let paper = Paper::new("", "x")
        .with("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        .with("META-INF/manifest.xml", "<manifest:manifest/>")
        .with(
            "content.xml",
            format!("<office:spreadsheet>{sheet}</office:spreadsheet>"),
        )
        .with_template("t", "<< d | sum(column='x') >>")
        .with_manifest("[data.d]\nfile = 'd.ods'");
    paper.run("python3 -m zipfile -c d.ods mimetype META-INF content.xml");
    paper.fails(&["data"]).says(&["`decimal = \",\"`"]);
    paper.write(MANIFEST, paper.read(MANIFEST) + "\ndecimal = ','");
    assert_eq!(paper.rendered("t"), "4");
}

mod without_tex {
    use super::*;

    #[test]
    fn a_table_gives_the_same_results_in_each_format() {
        let record = |bad: &str, x: &str, reg: &str| {
            format!(r#"{{"bad": "{bad}", "x": {x}, "reg": "{reg}"}}"#)
        };
        let records = [
            record("False", "1", "l1"),
            record("True", "\"-\"", "none"),
            record("False", "3", "l2"),
        ];
        let mut paper = Paper::new("", "x")
            .with("d.csv", "bad,x,reg\nFalse,1,l1\nTrue,-,none\nFalse,3,l2\n")
            .with("d.json", format!("[{}]", records.join(",")))
            .with("d.yaml", format!("- {}", records.join("\n- ")))
            .with("d.jsonl", records.join("\n"));
        for (index, row) in ["False,1,l1", "True,-,none", "False,3,l2"]
            .iter()
            .enumerate()
        {
            paper = paper.with(&format!("runs/{index}.csv"), format!("bad,x,reg\n{row}\n"));
        }
        let sets = ["csv", "json", "yaml", "jsonl"]
            .map(|kind| format!("[data.{kind}]\nfile = 'd.{kind}'\n"));
        let paper = paper
        .with_manifest(&(sets.concat() + "[data.runs]\nfiles = 'runs/*.csv'"))
        .with_template(
            "t",
            "<% for d in [csv, json, yaml, jsonl, runs] %><< [r for r in d if r.bad] | length >>,\
         << [r for r in d if r.x] | length >>,<< d[1].reg | default(value='?') >>;<% endfor %>",
        );
        assert_eq!(paper.rendered("t"), "1,2,none;".repeat(5));
        paper
            .succeeds(&["inspect", "csv"])
            .says(&["bad: 3 truth values", "reg: text\n"]);
    }

    #[test]
    fn a_claim_about_truth_values_can_be_false() {
        let paper = Paper::new("", "x")
            .with_data("d", "id,ok\n1,False\n2,False\n")
            .with_manifest("[[claims]]\nsays = 'some run worked'\nholds = 'd[0].ok or d[1].ok'");
        paper.fails(&["check"]).says(&["this claim is false"]);
    }

    #[test]
    fn the_manifest_decides_the_order_of_a_date_with_points() {
        let paper = Paper::new("", "x")
            .with_data("d", "day\n03.04.2021\n")
            .with_template("t", "<< d[0].day | date >>");
        assert_eq!(paper.rendered("t"), "3 April 2021");
        assert_eq!(
            paper.with_manifest("date_order = 'mdy'").rendered("t"),
            "4 March 2021"
        );
    }

    #[test]
    fn a_footer_is_named_as_the_cause_and_can_be_cut_off() {
        let paper = Paper::new("", "x")
            .with_data(
                "d",
                "t,v,w\n1,2,3\n2,4,6\n\nEnd of run: 12:00\nOperator,kim\n",
            )
            .with_template("t", "<< d | sum(column='v') >>");
        paper
            .fails(&["check"])
            .says(&["d.csv:5", "`footer = \"End of run\"`"]);
        paper.write(MANIFEST, paper.read(MANIFEST) + "\nfooter = 'End of run'");
        assert_eq!(paper.rendered("t"), "6");
    }

    #[test]
    fn the_files_of_numpy_have_their_names() {
        for text in [
            "# x y\n1.0e+00 2.0e+00\n3.0e+00 4.0e+00\n",
            "# x,y\n1,2\n3,4\n",
            "# x\ty\n1\t2\n3\t4\n",
        ] {
            let paper = Paper::new("", "x")
                .with_data("d", text)
                .with_template("t", "<< d[1].x * d[1].y >>");
            assert_eq!(paper.rendered("t"), "12");
        }
    }

    #[test]
    fn a_statistic_says_which_rows_it_skips_and_a_total_is_named() {
        let paper = Paper::new("", "x")
            .with_data("d", "m,x\na,1\nb,NA\nc,2\nd,4\nAll,7\n")
            .with_manifest("[values]\nm = \"d | mean(column='x', skip_missing=true)\"");
        for _ in 0..2 {
            paper.succeeds(&["data"]).says(&[
                "`mean` leaves out 1 row",
                "row 2, column `x`",
                "`footer = \"All\"`",
            ]);
        }
    }

    #[test]
    fn a_row_of_units_is_named_and_can_be_left_out() {
        let paper = Paper::new("", "x")
            .with_data("d", "run,mass,time\n-,kg,s\na,1.5,3\nb,2.5,4\nc,5,9\n")
            .with_template("t", "<< d | length >>,<< d | mean(column='mass') >>");
        paper.fails(&["check"]).says(&["`units_row = true`"]);
        paper.write(MANIFEST, paper.read(MANIFEST) + "\nunits_row = true");
        assert_eq!(paper.rendered("t"), "3,3");
        paper.write("data/d.csv", "1,1.5,3\n2,2.5,4\n3,5,9\n");
        paper.fails(&["check"]).says(&["the header seems missing"]);
    }

    #[test]
    fn a_failure_comes_with_the_warnings_that_may_be_its_cause() {
        let paper = Paper::new("", "x")
            .with_data("d", "model,date\ncnn,45352\nCNN,45365\n")
            .with_template("t", "<< d[0].date > '2024-03-05' >>");
        let two_spellings = r#""cnn" in row 1 and "CNN" in row 2"#;
        paper.fails(&["data"]).says(&["2024-03-01", two_spellings]);
        paper.write(MANIFEST, paper.read(MANIFEST) + "\ntext = ['model']");
        paper.fails(&["data"]).omits(two_spellings);
    }
}

//! Parquet and NumPy files, and those of other programs.

use crate::fixture::Paper;
use parquet::basic::Compression;
use parquet::data_type::{ByteArrayType, DoubleType};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use serde_json::{Value, json};

fn rows(paper: &Paper, file: &str) -> Value {
    serde_json::from_str(&paper.succeeds(&["inspect", file, "--json"]).stdout).unwrap()
}

fn parquet(compression: Compression) -> Vec<u8> {
    let schema = "message runs { required binary model (UTF8); optional double acc; }";
    let schema = parquet::schema::parser::parse_message_type(schema).unwrap();
    let options = WriterProperties::builder()
        .set_compression(compression)
        .build();
    let mut file = SerializedFileWriter::new(Vec::new(), schema.into(), options.into()).unwrap();
    let mut group = file.next_row_group().unwrap();
    let mut models = group.next_column().unwrap().unwrap();
    models
        .typed::<ByteArrayType>()
        .write_batch(&["a".into(), "b".into()], None, None)
        .unwrap();
    models.close().unwrap();
    let mut scores = group.next_column().unwrap().unwrap();
    scores
        .typed::<DoubleType>()
        .write_batch(&[0.5], Some(&[0, 1]), None)
        .unwrap();
    scores.close().unwrap();
    group.close().unwrap();
    file.into_inner().unwrap()
}

fn npy(kind: &str, by_column: &str, shape: &str, cells: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': {kind}, 'fortran_order': {by_column}, 'shape': {shape}, }}\n");
    let length = (header.len() as u16).to_le_bytes();
    [b"\x93NUMPY\x01\x00", &length[..], header.as_bytes(), cells].concat()
}

fn parquet_gives_rows_with_their_gaps(compression: Compression) {
    let paper = Paper::new("", "")
        .with("runs.parquet", parquet(compression))
        .with_manifest("[data.runs]\nfile = 'runs.parquet'")
        .with_template(
            "t",
            "<< runs[1].model >> << runs[1].acc >> << runs[0].acc is none >>",
        );
    assert_eq!(paper.rendered("t"), "b 0.5 true");
}

#[test]
fn arrays_keep_their_shape_in_either_order_and_their_digits() {
    let floats = [0.1f32, 0.2].map(f32::to_be_bytes).concat();
    let paper = Paper::new("", "")
        .with("c.npy", npy("'|i1'", "False", "(2, 2)", &[1, 2, 3, 4]))
        .with("f.npy", npy("'|i1'", "True", "(2, 2)", &[1, 2, 3, 4]))
        .with("s.npy", npy("'>f4'", "False", "(2,)", &floats))
        .with(
            "r.npy",
            npy("[('x', '|u1'), ('ok', '|b1')]", "False", "(1,)", &[7, 1]),
        )
        .with_manifest("[data.all]\nfile = 'all.npz'")
        .with_template("t", "<< all.c[0][1] >> << all.f[0][1] >> << all.s[0] >>");
    paper.run("python3 -m zipfile -c all.npz c.npy f.npy s.npy");
    assert_eq!(paper.rendered("t"), "2 3 0.1");
    assert_eq!(rows(&paper, "r.npy"), json!([{ "x": 7, "ok": true }]));
}

mod without_tex {
    use super::*;

    /// A folder with one of the files that pandas, openpyxl and odfpy have written for these tests.
    fn with_saved(file: &str) -> Paper {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/binary_data");
        Paper::folder("study").with(file, std::fs::read(format!("{folder}/{file}")).unwrap())
    }

    #[test]
    fn a_zone_a_duration_a_time_and_an_index_are_read_as_they_were_meant() {
        let row = json!({
            "epoch": 5,
            "at": "2025-07-01 00:30:00",
            "took": 1.25,
            "clock": "13:30:00",
            "price": 1.1,
            "gain": "inf",
        });
        let read = |file| rows(&with_saved(file), file);
        assert_eq!(read("pandas.parquet"), json!([row]));
        assert_eq!(read("time.ods"), json!([{"name": "a", "x": "13:30:00"}]));
    }

    #[test]
    fn what_has_no_exact_value_is_refused_by_name() {
        for (file, place) in [
            ("period.parquet", "`month`"),
            ("uncalculated.xlsx", "C2"),
            ("uncalculated.ods", "B2"),
        ] {
            with_saved(file).fails(&["inspect", file]).says(&[place]);
        }
    }

    #[test]
    fn a_second_table_is_named_wherever_it_stands() {
        for (table, warning) in [
            ("n,x\nq,9\n\nm,a,b\nu,1,2\n", "line 1 starts another table"),
            ("m,a,b\nu,1,2\n\nn,x\nq,9\n", "the one at line 4 is read"),
            ("m,a,,n,x\nu,1,,q,9\n", "`n` follows an empty column"),
            ("m,a\nu,1\n\nm,b\nq,9\n", "header of a second table"),
        ] {
            let paper = Paper::new("", "").with_data("d", table);
            let paper = paper.with_template("t", "<< d | length >>");
            paper.succeeds(&["data"]).says(&[warning]);
        }
    }

    #[test]
    fn each_text_is_read_as_its_writer_meant() {
        let all = include_str!("../cases/binary_data/written_by_programs.txt");
        texkiln_testing::cases::check(all, |case| {
            let file = case.file("file").unwrap_or("d.csv");
            Paper::new("", "")
                .with(file, &case.input)
                .with_manifest(&format!("[data.d]\nfile = '{file}'"))
                .with_template("t", case.part("template"))
                .rendered("t")
        });
    }

    #[test]
    fn a_broken_or_foreign_file_is_named_with_its_cause() {
        let whole = parquet(Compression::SNAPPY);
        for (file, content, cause) in [
            ("cut.parquet", whole[..whole.len() / 2].to_vec(), "Parquet"),
            (
                "cut.npy",
                npy("'<f8'", "False", "(99999999999,)", &[0; 8]),
                "cut.npy",
            ),
            (
                "objects.npy",
                npy("'|O'", "False", "(1,)", &[0; 8]),
                "pickle",
            ),
            ("a.dta", b"<stata_dta>".to_vec(), "export delimited"),
            ("a.sav", b"$FL2@(#)".to_vec(), "an SPSS file"),
            (
                "misnamed.dat",
                b"\x89HDF\r\n\x1a\n".to_vec(),
                "an HDF5 file",
            ),
        ] {
            let paper = Paper::folder("study").with(file, content);
            paper
                .fails(&["inspect", file])
                .says(&[file, cause])
                .omits("panic");
        }
    }

    crate::fixture::test_each! { parquet_gives_rows_with_their_gaps;
        snappy: Compression::SNAPPY;
        zstd: Compression::ZSTD(Default::default());
        gzip: Compression::GZIP(Default::default());
        brotli: Compression::BROTLI(Default::default());
        lz4: Compression::LZ4_RAW;
    }
}

//! The files of other programs that texkiln does not read, and how to export each.

use std::io::Read;
use std::path::Path;
use texkiln_base::diagnostic::Diagnostic;
use texkiln_base::files;

/// A format: its name, its extensions, what its files start with, and how to get a table from it.
struct Foreign(
    &'static str,
    &'static [&'static str],
    &'static [&'static [u8]],
    &'static str,
);

const FORMATS: [Foreign; 10] = [
    Foreign(
        "a Stata file",
        &["dta"],
        &[b"<stata_dta>"],
        "in Stata, `export delimited using data.csv`; or pandas' `read_stata(…).to_csv(…)`",
    ),
    Foreign(
        "an SPSS file",
        &["sav", "zsav", "por"],
        &[b"$FL2@(#)", b"$FL3@(#)"],
        "in SPSS, `SAVE TRANSLATE /OUTFILE='data.csv' /TYPE=CSV /FIELDNAMES.`; or pandas' `read_spss(…).to_csv(…)`",
    ),
    Foreign(
        "an HDF5 file",
        &["h5", "hdf5", "hdf"],
        &[b"\x89HDF\r\n\x1a\n"],
        "with h5py, `numpy.save('data.npy', file['name'][:])`; or pandas' `read_hdf(…).to_csv(…)`",
    ),
    Foreign(
        "a NetCDF file",
        &["nc"],
        &[b"CDF\x01", b"CDF\x02"],
        "with xarray, `open_dataset(…).to_dataframe().to_csv(…)`",
    ),
    Foreign(
        "a MATLAB file",
        &["mat"],
        &[b"MATLAB 5.0 MAT"],
        "in MATLAB, `writetable(t, 'data.csv')`",
    ),
    Foreign(
        "a SAS file",
        &["sas7bdat", "xpt"],
        &[],
        "in SAS, `proc export dbms=csv`; or pandas' `read_sas(…).to_csv(…)`",
    ),
    Foreign(
        "an R file",
        &["rds", "rdata", "rda"],
        &[],
        "in R, `write.csv(x, 'data.csv', row.names = FALSE)`",
    ),
    Foreign(
        "an Arrow file",
        &["feather", "arrow"],
        &[b"ARROW1\0\0"],
        "with pandas, `read_feather(…).to_parquet(…)`",
    ),
    Foreign(
        "a Python pickle",
        &["pkl", "pickle"],
        &[],
        "in Python, write it as CSV, JSON or Parquet; reading a pickle would run its code",
    ),
    Foreign(
        "an SQLite database",
        &["sqlite", "sqlite3"],
        &[b"SQLite format 3\0"],
        "`sqlite3 -header -csv FILE 'select * from t' > data.csv`",
    ),
];
/// Text that would pass for a table of nonsense.
const MARKUP: [&str; 4] = ["xml", "html", "htm", "ini"];

/// Whether the extension of `path` is that of another program's data.
pub(crate) fn has_such_a_name(path: &Path) -> bool {
    FORMATS
        .iter()
        .any(|Foreign(_, kinds, ..)| files::is_one_of(path, kinds))
}

/// The error for `path`, if it is such a file by its name or by its first bytes.
pub(crate) fn refusal(path: &Path) -> Option<Diagnostic> {
    if files::is_one_of(path, &MARKUP) {
        let problem = Diagnostic::error(format!(
            "texkiln does not read .{} files",
            files::extension(path)
        ));
        return Some(problem.hint("let a step turn it into CSV or JSON"));
    }
    let mut start = Vec::new();
    let file = path.is_file().then(|| std::fs::File::open(path));
    let _ = file.map(|file| file.and_then(|file| file.take(16).read_to_end(&mut start)));
    let by_name = FORMATS
        .iter()
        .find(|Foreign(_, kinds, ..)| files::is_one_of(path, kinds));
    let by_start = || {
        FORMATS
            .iter()
            .find(|Foreign(_, _, signs, _)| signs.iter().any(|sign| start.starts_with(sign)))
    };
    let Foreign(name, _, _, export) = by_name.or_else(by_start)?;
    let problem = Diagnostic::error(format!("this is {name}, which texkiln does not read"));
    Some(problem.hint(format!("export it, by hand or in a step: {export}")))
}

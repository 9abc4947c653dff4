//! The reader of tables on random input.
#![cfg(test)]

use crate::file::{self, DataFile};
use texkiln_testing::fuzz::fuzz;

#[test]
fn tables() {
    let pieces = [
        ",¦,¦;¦\t¦|¦\"¦\"\"¦#¦\r¦x,y\n¦1,2\n¦.¦-¦e¦E9¦1e999¦NaN¦\u{feff}¦sep=;\n",
        "2021-02-30¦03/04/¦12:00¦%¦1.234,5¦−¦99999999999999999999",
    ];
    fuzz(&pieces, |_, path| {
        let file = DataFile {
            path,
            options: &Default::default(),
            limits: Default::default(),
            more_formats: None,
        };
        let _ = file.load();
        let _ = file
            .table()
            .map(|table| table.map(|table| file::points(&table, ["x", "y"], |_| ())));
    });
}

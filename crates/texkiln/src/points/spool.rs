//! A layer's points as a file of numbers, so that their source is parsed once, in little memory.

use crate::diagnostic::{OnFile, Result};
use crate::files;
use crate::session::Session;
use serde::{Deserialize, Serialize};
use std::io::{BufReader, ErrorKind, Read};
use std::path::{Path, PathBuf};

/// How far the points reach. pgfplots gets these corners, to choose the axis limits from.
#[derive(Default, Serialize, Deserialize)]
pub struct Extent {
    pub count: u64,
    pub missing: u64,
    least: [Option<f64>; 2],
    /// For a logarithmic axis, which drops the other corner if that is not positive.
    least_positive: [Option<f64>; 2],
    most: [Option<f64>; 2],
}

impl Extent {
    fn add(&mut self, point: Option<[f64; 2]>) {
        let Some(point) = point else { return self.missing += 1 };
        self.count += 1;
        for (axis, value) in point.into_iter().enumerate() {
            self.least[axis] = Some(self.least[axis].map_or(value, |least| least.min(value)));
            self.most[axis] = Some(self.most[axis].map_or(value, |most| most.max(value)));
            if value > 0.0 {
                self.least_positive[axis] = Some(self.least_positive[axis].map_or(value, |least| least.min(value)));
            }
        }
    }

    pub fn corners(&self) -> String {
        let ([least_x, least_y], [positive_x, positive_y]) = (self.least, self.least_positive);
        let mut corners =
            vec![self.least, [least_x, positive_y], [positive_x, least_y], self.least_positive, self.most];
        corners.dedup();
        corners.iter().filter_map(|&[x, y]| Some(format!("({:?},{:?})", x?, y?))).collect()
    }
}

pub fn folder(session: &Session) -> PathBuf {
    session.cache_folder().join("points")
}

/// Stores the points that `source` hands to its argument. `None` is a row that lacks a coordinate.
pub fn write(file: &Path, source: impl FnOnce(&mut dyn FnMut(Option<[f64; 2]>)) -> Result<()>) -> Result<Extent> {
    let mut extent = Extent::default();
    files::write_with(file, |out| {
        let mut written = Ok(());
        source(&mut |point| {
            extent.add(point);
            if let Some(point) = point.filter(|_| written.is_ok()) {
                written = out.write_all(point.map(f64::to_le_bytes).as_flattened());
            }
        })?;
        written.cannot("write", file)
    })?;
    Ok(extent)
}

pub fn read(file: &Path, mut visit: impl FnMut([f64; 2])) -> Result<()> {
    let mut reader = BufReader::with_capacity(1 << 16, std::fs::File::open(file).cannot("read", file)?);
    let mut point = [[0; 8]; 2];
    loop {
        match reader.read_exact(point.as_flattened_mut()) {
            Ok(()) => visit(point.map(f64::from_le_bytes)),
            Err(end) if end.kind() == ErrorKind::UnexpectedEof => return Ok(()),
            failure => return failure.cannot("read", file),
        }
    }
}

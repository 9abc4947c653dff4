//! A layer's points as a file of numbers, so that their source is parsed once, in little memory.

use crate::base::diagnostic::{OnFile, Result};
use crate::base::files;
use crate::stages::session::Session;
use serde::{Deserialize, Serialize};
use std::io::Read;
use std::path::{Path, PathBuf};

const BATCH_BYTES: usize = 1 << 16;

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
    fn add(&mut self, points: &[[f64; 2]]) {
        self.count += points.len() as u64;
        for axis in 0..2 {
            let start = |bound: Option<f64>, sign: f64| bound.unwrap_or(sign * f64::INFINITY);
            let (mut least, mut most) = (start(self.least[axis], 1.0), start(self.most[axis], -1.0));
            let mut least_positive = start(self.least_positive[axis], 1.0);
            for value in points.iter().map(|point| point[axis]) {
                least = if value < least { value } else { least };
                most = if value > most { value } else { most };
                least_positive = if value < least_positive && value > 0.0 { value } else { least_positive };
            }
            [self.least[axis], self.most[axis], self.least_positive[axis]] =
                [least, most, least_positive].map(|bound| bound.is_finite().then_some(bound));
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

/// Stores the points that `source` hands to its argument. It returns how many rows lacked a coordinate.
pub fn write(file: &Path, source: impl FnOnce(&mut dyn FnMut(&[[f64; 2]])) -> Result<u64>) -> Result<Extent> {
    let mut extent = Extent::default();
    files::write_with(file, |out| {
        let mut failure = None;
        extent.missing = source(&mut |points| {
            extent.add(points);
            let bytes: Vec<[u8; 8]> = points.as_flattened().iter().map(|number| number.to_le_bytes()).collect();
            failure = failure.take().or(out.write_all(bytes.as_flattened()).err());
        })?;
        failure.map_or(Ok(()), Err).cannot("write", file)
    })?;
    Ok(extent)
}

/// Hands the points to `visit` a batch at a time.
pub fn read(file: &Path, mut visit: impl FnMut(&[[f64; 2]])) -> Result<()> {
    let (reader, mut bytes) = (std::fs::File::open(file).cannot("read", file)?, Vec::with_capacity(BATCH_BYTES));
    while (&reader).take(BATCH_BYTES as u64).read_to_end(&mut bytes).cannot("read", file)? > 0 {
        let numbers: Vec<f64> = bytes.as_chunks().0.iter().map(|number| f64::from_le_bytes(*number)).collect();
        visit(numbers.as_chunks().0);
        bytes.clear();
    }
    Ok(())
}

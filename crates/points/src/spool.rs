//! A layer's points as a file of numbers, so that their source is parsed once, in little memory.

use serde::{Deserialize, Serialize};
use std::io::Read;
use std::path::Path;
use texkiln_base::diagnostic::{OnFile, Result};
use texkiln_base::disk::store;

const BATCH_BYTES: usize = 1 << 16;

/// How far the points reach. pgfplots gets these corners, to choose the axis limits from.
#[derive(Default, Serialize, Deserialize)]
pub struct Extent {
    pub count: u64,
    pub missing: u64,
    least: [Option<f64>; 2],
    most: [Option<f64>; 2],
}

impl Extent {
    /// Takes these points into account.
    pub fn add(&mut self, points: &[[f64; 2]]) {
        self.count += points.len() as u64;
        for axis in 0..2 {
            let mut least = self.least[axis].unwrap_or(f64::INFINITY);
            let mut most = self.most[axis].unwrap_or(f64::NEG_INFINITY);
            for value in points.iter().map(|point| point[axis]) {
                least = if value < least { value } else { least };
                most = if value > most { value } else { most };
            }
            [self.least[axis], self.most[axis]] =
                [least, most].map(|bound| bound.is_finite().then_some(bound));
        }
    }

    /// The least and the greatest value on each axis. Without points they are zero.
    pub fn ranges(&self) -> [[f64; 2]; 2] {
        [0, 1].map(|axis| [self.least[axis], self.most[axis]].map(Option::unwrap_or_default))
    }

    /// The lower left and the upper right corner, as coordinates for pgfplots.
    pub fn corners(&self) -> String {
        [self.least, self.most]
            .iter()
            .filter_map(|&[x, y]| Some(format!("({:?},{:?})", x?, y?)))
            .collect()
    }
}

/// Stores the points that `source` hands to its argument. It returns how many rows lacked a
/// coordinate.
pub fn write(
    file: &Path,
    source: impl FnOnce(&mut dyn FnMut(&[[f64; 2]])) -> Result<u64>,
) -> Result<Extent> {
    let mut extent = Extent::default();
    store::write_with(file, |out| {
        let mut failure = None;
        extent.missing = source(&mut |points| {
            extent.add(points);
            let bytes: Vec<[u8; 8]> = points
                .as_flattened()
                .iter()
                .map(|number| number.to_le_bytes())
                .collect();
            failure = failure.take().or(out.write_all(bytes.as_flattened()).err());
        })?;
        failure.map_or(Ok(()), Err).cannot("write", file)
    })?;
    Ok(extent)
}

/// Hands the points to `visit` a batch at a time.
pub fn read(file: &Path, mut visit: impl FnMut(&[[f64; 2]])) -> Result<()> {
    let reader = std::fs::File::open(file).cannot("read", file)?;
    let mut bytes = Vec::with_capacity(BATCH_BYTES);
    while (&reader)
        .take(BATCH_BYTES as u64)
        .read_to_end(&mut bytes)
        .cannot("read", file)?
        > 0
    {
        let numbers: Vec<f64> = bytes
            .as_chunks()
            .0
            .iter()
            .map(|number| f64::from_le_bytes(*number))
            .collect();
        visit(numbers.as_chunks().0);
        bytes.clear();
    }
    Ok(())
}

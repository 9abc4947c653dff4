//! A PDF as a reader sees it.

use std::path::Path;
use std::process::Command;

const DPI: &str = "150";
/// Of 255. It allows for the rounding of a colour, and no more.
const TOLERANCE: i32 = 2;

/// The words of a PDF, with single spaces between them.
pub fn text(pdf: &Path) -> String {
    let output = Command::new("pdftotext")
        .arg("-layout")
        .arg(pdf)
        .arg("-")
        .output()
        .expect("pdftotext is installed");
    assert!(output.status.success(), "{} is no whole PDF", pdf.display());
    String::from_utf8_lossy(&output.stdout)
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
}

pub struct Page {
    width: usize,
    pixels: Vec<[u8; 3]>,
}

pub fn draw(pdf: &Path) -> Vec<Page> {
    let output = Command::new("pdftoppm")
        .args(["-r", DPI])
        .arg(pdf)
        .output()
        .expect("pdftoppm is installed");
    assert!(
        output.status.success() && !output.stdout.is_empty(),
        "{} cannot be drawn",
        pdf.display()
    );
    assert_eq!(
        String::from_utf8_lossy(&output.stderr),
        "",
        "{} is malformed",
        pdf.display()
    );
    let mut pages = Vec::new();
    let mut rest = &output.stdout[..];
    while !rest.is_empty() {
        let parts: Vec<&[u8]> = rest.splitn(5, u8::is_ascii_whitespace).collect();
        let [width, height] = [1, 2].map(|part| {
            str::from_utf8(parts[part])
                .unwrap()
                .parse::<usize>()
                .unwrap()
        });
        let (pixels, after) = parts[4].split_at(3 * width * height);
        pages.push(Page {
            width,
            pixels: pixels.as_chunks().0.to_vec(),
        });
        rest = after;
    }
    pages
}

impl Page {
    /// Where the pixels are that pass `test`.
    pub fn find(&self, test: impl Fn([u8; 3]) -> bool) -> Vec<(usize, usize)> {
        let found = self
            .pixels
            .iter()
            .enumerate()
            .filter(|(_, pixel)| test(**pixel));
        found
            .map(|(at, _)| (at % self.width, at / self.width))
            .collect()
    }

    /// How many pixels have a colour that `other` lacks there. Since edges are smoothed, a colour
    /// between those of the neighbouring pixels will do.
    fn strays(&self, other: &Page) -> usize {
        let is_stray = |&at: &usize| {
            let around = [at - self.width, at, at + self.width]
                .into_iter()
                .flat_map(|at| at - 1..=at + 1);
            (0..3).any(|channel| {
                let near = around
                    .clone()
                    .map(|at| i32::from(other.pixels[at][channel]));
                let allowed =
                    near.clone().min().unwrap() - TOLERANCE..=near.max().unwrap() + TOLERANCE;
                !allowed.contains(&i32::from(self.pixels[at][channel]))
            })
        };
        let inside = self.width + 1..self.pixels.len() - self.width - 1;
        inside
            .filter(|&at| self.pixels[at] != other.pixels[at])
            .filter(is_stray)
            .count()
    }
}

/// How many pixels of either page differ from the other by more than the smoothing of an edge.
pub fn difference(one: &Page, other: &Page) -> usize {
    assert_eq!(
        (one.width, one.pixels.len()),
        (other.width, other.pixels.len()),
        "the pages differ in size"
    );
    one.strays(other) + other.strays(one)
}

#[track_caller]
pub fn assert_alike(these: &[Page], those: &[Page]) {
    let differences: Vec<usize> = these
        .iter()
        .zip(those)
        .map(|(one, other)| difference(one, other))
        .collect();
    assert_eq!(
        differences,
        vec![0; these.len().max(those.len())],
        "differing pixels on each page"
    );
}

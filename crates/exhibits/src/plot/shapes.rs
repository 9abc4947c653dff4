//! The TeX of one group's line, bars, steps or boxes. It needs no library of pgfplots.

use super::look::{self, Look};
use super::view::View;
use crate::sample::{self, Spread};

/// A line with more points is thinned to the extremes of this many stretches, which is finer than
/// print.
const STRETCHES: usize = 600;
const MOST_MARKED_POINTS: usize = 15;

/// The values of y at each x, in the order of x.
pub(crate) type Samples = Vec<(f64, Vec<f64>)>;

/// What the shapes of one plot share.
pub(crate) struct PlotLayout {
    pub groups: usize,
    pub spread: Spread,
    pub is_log_x: bool,
    /// Where bars start. It is above zero on a log axis, which shows nothing lower.
    pub floor: f64,
    pub view: View,
}

/// The TeX that draws one group.
pub(crate) struct Shape {
    /// Drawn behind the shapes of all groups.
    pub back: String,
    pub front: String,
    /// The options of its picture in the legend.
    pub legend: String,
}

impl PlotLayout {
    /// The `\addplot` for a line through `points`.
    pub(crate) fn path(&self, options: &str, points: &[[f64; 2]]) -> String {
        let (options, points) = self.upright_or_turned(options, points);
        look::path(&options, &points)
    }

    /// A line as it is drawn. With horizontal bars the axes change places, and the caps of errors turn.
    fn upright_or_turned(&self, options: &str, points: &[[f64; 2]]) -> (String, Vec<[f64; 2]>) {
        let line = self.view.line(points);
        if self.view.0[0].name == 'x' {
            return (options.to_owned(), line);
        }
        (
            options.replace("mark=-", "mark=|"),
            line.into_iter().map(|[x, y]| [y, x]).collect(),
        )
    }

    fn polygon(&self, options: &str, points: &[[f64; 2]]) -> String {
        look::polygon(options, &self.upright_or_turned(options, points).1)
    }

    fn above_floor(&self, y: f64) -> f64 {
        if self.floor > 0.0 {
            y.max(self.floor)
        } else {
            y
        }
    }

    /// The left edge, the middle and the right edge of a group's place in the category at `x`.
    fn slot(&self, x: f64, look: Look, share: f64) -> [f64; 3] {
        let width = 0.8 / self.groups as f64;
        let middle = x - 0.4 + width * (look.0 as f64 + 0.5);
        [
            middle - width * share / 2.0,
            middle,
            middle + width * share / 2.0,
        ]
    }

    fn thinned(&self, points: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
        if points.len() <= 2 * STRETCHES {
            return points;
        }
        let along = |point: &[f64; 2]| {
            if self.is_log_x {
                point[0].ln()
            } else {
                point[0]
            }
        };
        let first = points[0];
        let last = points[points.len() - 1];
        let stretch = |point: &[f64; 2]| {
            ((along(point) - along(&first)) / (along(&last) - along(&first)) * STRETCHES as f64)
                as usize
        };
        let mut kept = vec![first];
        for run in points.chunk_by(|one, other| stretch(one) == stretch(other)) {
            let by_height = |one: &&[f64; 2], other: &&[f64; 2]| one[1].total_cmp(&other[1]);
            let extremes = [run.iter().min_by(by_height), run.iter().max_by(by_height)];
            kept.extend(run.iter().filter(|point| extremes.contains(&Some(point))));
        }
        kept.push(last);
        kept.dedup();
        kept
    }

    /// A line through the means, with a band for their spread.
    pub(crate) fn line(&self, samples: &Samples, look: Look) -> Shape {
        let edge = |sign: f64| {
            let y = |ys: &[f64]| {
                self.above_floor(sample::mean(ys) + sign * self.spread.of(ys).unwrap_or(0.0))
            };
            self.thinned(samples.iter().map(|(x, ys)| [*x, y(ys)]).collect())
        };
        let has_band = samples.iter().any(|(_, ys)| self.spread.of(ys).is_some());
        let band = has_band.then(|| {
            let outline: Vec<[f64; 2]> = edge(1.0)
                .into_iter()
                .chain(edge(-1.0).into_iter().rev())
                .collect();
            self.polygon(
                &format!("draw=none, fill={}, fill opacity=0.18", look.ink()),
                &outline,
            )
        });
        let mark = if samples.len() <= MOST_MARKED_POINTS {
            look.mark()
        } else {
            "none"
        };
        let legend = format!(
            "color={}, thick, line join=round, {}, mark={mark}, mark size=1.7pt, mark \
             options={{solid}}",
            look.ink(),
            look.dash()
        );
        Shape {
            back: band.unwrap_or_default(),
            front: self.path(&legend, &edge(0.0)),
            legend,
        }
    }

    /// An error bar for each sample that has a spread.
    pub(crate) fn error_bars(&self, samples: &Samples, look: Look) -> String {
        let bar = |(x, ys): &(f64, Vec<f64>)| {
            let spread = self.spread.of(ys)?;
            let ends =
                [-spread, spread].map(|step| [*x, self.above_floor(sample::mean(ys) + step)]);
            Some(self.path(
                &format!("color={}, mark=-, mark size=2pt", look.ink()),
                &ends,
            ))
        };
        samples.iter().filter_map(bar).collect()
    }

    /// A bar for each mean, with an error bar for its spread.
    pub(crate) fn bars(&self, samples: &Samples, look: Look) -> Shape {
        let style = format!("draw=black, fill={}", look.fill());
        let mut back = String::new();
        let mut front = String::new();
        for (x, ys) in samples {
            let [left, middle, right] = self.slot(*x, look, 0.86);
            let top = sample::mean(ys);
            back += &self.polygon(
                &style,
                &[
                    [left, self.floor],
                    [left, top],
                    [right, top],
                    [right, self.floor],
                ],
            );
            if let Some(spread) = self.spread.of(ys) {
                let ends = [
                    [middle, self.above_floor(top - spread)],
                    [middle, top + spread],
                ];
                front += &self.path("white, line width=1.3pt", &ends);
                front += &self.path("black, mark=-, mark size=2pt", &ends);
            }
        }
        Shape {
            back,
            front,
            legend: format!("area legend, {style}"),
        }
    }

    /// Whiskers reach the last values within 1.5 interquartile ranges of the box.
    pub(crate) fn boxes(&self, samples: &Samples, look: Look) -> Shape {
        let style = format!("draw=black, fill={}", look.fill());
        let mut front = String::new();
        for (x, ys) in samples {
            let [left, middle, right] = self.slot(*x, look, 0.7);
            let ys = sample::sorted(ys.clone());
            let [low, median, high] = [0.25, 0.5, 0.75].map(|share| sample::quantile(&ys, share));
            let reach = low - 1.5 * (high - low)..=high + 1.5 * (high - low);
            let (inside, mut outliers): (Vec<[f64; 2]>, Vec<[f64; 2]>) = ys
                .iter()
                .map(|y| [middle, *y])
                .partition(|point| reach.contains(&point[1]));
            let ends: Vec<[f64; 2]> = inside
                .first()
                .into_iter()
                .chain(inside.last())
                .copied()
                .collect();
            front += &self.path("black, mark=-, mark size=2.5pt", &ends);
            front += &self.polygon(
                &style,
                &[[left, low], [left, high], [right, high], [right, low]],
            );
            front += &self.path(
                &format!("{}, semithick", look.on_fill()),
                &[[left, median], [right, median]],
            );
            // Marks that would cover one another are drawn once.
            outliers.dedup_by(|next, kept| {
                next[1] - kept[1] < (ys[ys.len() - 1] - ys[0]) / STRETCHES as f64
                    && self.floor == 0.0
            });
            if !outliers.is_empty() {
                front += &self.path("black, only marks, mark=o, mark size=1.2pt", &outliers);
            }
        }
        Shape {
            back: String::new(),
            front,
            legend: format!("area legend, {style}"),
        }
    }

    /// A histogram's outline. `counts` has one for each gap between `edges`.
    pub(crate) fn steps(&self, edges: &[f64], counts: &[usize], look: Look) -> Shape {
        let tops = edges.windows(2).zip(counts).flat_map(|(bin, count)| {
            [bin[0], bin[1]].map(|x| [x, self.above_floor(*count as f64)])
        });
        let outline: Vec<[f64; 2]> = [[edges[0], self.floor]]
            .into_iter()
            .chain(tops)
            .chain([[edges[edges.len() - 1], self.floor]])
            .collect();
        let fill = format!("fill={}, fill opacity=0.25", look.ink());
        let line = format!("draw={}, thick, {}", look.ink(), look.dash());
        let back = self.polygon(&format!("draw=none, {fill}"), &outline);
        Shape {
            back,
            front: self.path(&line, &outline),
            legend: format!("area legend, {fill}, {line}"),
        }
    }
}

/// How many bins a histogram has.
#[derive(Clone, Copy)]
pub(crate) enum Bins {
    Exactly(usize),
    /// As near to this as edges at round numbers allow.
    About(usize),
}

/// The edges of bins that cover `low` to `high`.
pub(crate) fn bin_edges(low: f64, high: f64, bins: Bins) -> Vec<f64> {
    let (Bins::Exactly(count) | Bins::About(count)) = bins;
    let (low, high) = if low < high {
        (low, high)
    } else {
        (low - 0.5, high + 0.5)
    };
    let rough = (high - low) / count as f64;
    if let Bins::Exactly(_) = bins {
        return (0..count)
            .map(|bin| low + rough * bin as f64)
            .chain([high])
            .collect();
    }
    let power = 10f64.powf(rough.log10().floor());
    let width = [1.0, 2.0, 2.5, 5.0]
        .into_iter()
        .find(|factor| factor * power >= rough)
        .unwrap_or(10.0)
        * power;
    let edge = |bin: i64| {
        super::look::number(bin as f64 * width)
            .parse()
            .unwrap_or(low)
    };
    let first = (low / width).floor() as i64;
    (first..=((high / width).ceil() as i64).max(first + 1))
        .map(edge)
        .collect()
}

/// A bin holds its left edge, and the last one its right edge too.
pub(crate) fn bin_counts(values: &[f64], edges: &[f64]) -> Vec<usize> {
    let mut counts = vec![0; edges.len() - 1];
    for value in values {
        counts[edges[1..edges.len() - 1].partition_point(|edge| edge <= value)] += 1;
    }
    counts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bins_have_round_edges_unless_their_number_is_given() {
        assert_eq!(
            bin_edges(0.3, 9.0, Bins::About(5)),
            [0.0, 2.0, 4.0, 6.0, 8.0, 10.0]
        );
        assert_eq!(bin_edges(1.0, 4.0, Bins::Exactly(2)), [1.0, 2.5, 4.0]);
    }

    #[test]
    fn a_value_on_an_edge_is_counted_once() {
        assert_eq!(bin_counts(&[0.0, 1.0, 1.0, 2.0], &[0.0, 1.0, 2.0]), [1, 3]);
    }

    #[test]
    fn thinning_a_long_line_keeps_its_spike() {
        let layout = PlotLayout {
            groups: 1,
            spread: Spread::None,
            is_log_x: false,
            floor: 0.0,
            view: View([crate::plot::view::Axis::new('x', [0.0, 1.0], false, ""); 2]),
        };
        let thinned = layout.thinned(
            (0..10_000)
                .map(|x| [f64::from(x), f64::from(x == 4321)])
                .collect(),
        );
        assert!(thinned.len() < 2000 && thinned.contains(&[4321.0, 1.0]));
    }
}

//! Brings coordinates within the reach of TeX, whose numbers have five digits and end at 16,383.
//!
//! An axis whose range is too narrow, too large or too small is shifted and scaled here, and gets
//! its ticks from here too. What lies far outside a given limit is cut off.

use super::look::number;
use texkiln_base::text::pattern;

/// pgfplots loses its digits if the range is a smaller share of the values than this.
const NARROWEST: f64 = 2e-3;
/// The values that pgfplots calculates with safely.
const USUAL_SIZES: std::ops::Range<f64> = 1e-15..1e15;
/// Lines are cut off this many times the range beyond a limit.
const MARGIN: f64 = 2.0;
/// Over so many powers of ten, pgfplots puts its ticks at whole ones.
const MANY_POWERS: f64 = 7.0;

/// One axis, in the units of the data.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Axis {
    pub name: char,
    low: f64,
    high: f64,
    is_log: bool,
    /// Whether the author's options say where the ticks are, or how they are labelled.
    has_own_ticks: bool,
    /// Whether some data lies far outside.
    is_cut: bool,
}

/// The setting `name` among `options`, with its numbers.
fn setting(name: &str) -> regex_lite::Regex {
    pattern(&format!(
        r"(^|[,\s]){name}\s*=\s*(\{{[-+\d.eE,\s]*\}}|[-+\d.eE]+)"
    ))
}

fn numbers(list: &str) -> impl Iterator<Item = f64> {
    list.split(['{', '}', ','])
        .filter_map(|item| item.trim().parse().ok())
}

impl Axis {
    /// The axis `name` for data from `least` to `most`, within the limits that `options` give.
    pub(crate) fn new(name: char, [least, most]: [f64; 2], is_log: bool, options: &str) -> Self {
        let limit = |end: &str| {
            numbers(
                setting(&format!("{name}{end}"))
                    .captures(options)?
                    .get(2)?
                    .as_str(),
            )
            .next()
        };
        let high = limit("max").unwrap_or(most);
        let low = limit("min").unwrap_or(least).min(high);
        let whole = Self {
            name,
            low,
            high,
            is_log,
            has_own_ticks: options.contains(&format!("{name}tick")) || options.contains("log "),
            is_cut: false,
        };
        let [floor, ceiling] = whole.reach();
        Self {
            is_cut: whole.along(least) < floor || whole.along(most) > ceiling,
            ..whole
        }
    }

    fn size(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    /// Half the range, which cannot overflow.
    fn half_range(self) -> f64 {
        self.high / 2.0 - self.low / 2.0
    }

    /// Whether pgfplots gets other numbers than those of the data.
    pub(crate) fn is_rescaled(self) -> bool {
        let is_narrow = self.low < self.high && self.half_range() < self.size() * NARROWEST / 2.0;
        is_narrow || (!self.is_log && self.size() > 0.0 && !USUAL_SIZES.contains(&self.size()))
    }

    /// Whether pgfplots is to take logarithms. Over a narrow range they make no visible difference.
    pub(crate) fn is_drawn_as_log(self) -> bool {
        self.is_log && !self.is_rescaled()
    }

    /// The power of ten of the step between two ticks, and the step in that unit.
    fn step(self) -> (i32, f64) {
        let rough = if self.low < self.high {
            self.half_range() / 2.5
        } else {
            self.size() / 5.0
        };
        let rough = rough.max(self.size() * f64::EPSILON).max(f64::MIN_POSITIVE);
        let power = rough.log10().floor() as i32;
        let factor = [1.0, 2.0, 5.0]
            .into_iter()
            .find(|factor| factor * 10f64.powi(power) >= rough);
        factor.map_or((power + 1, 1.0), |factor| (power, factor))
    }

    /// `value` as pgfplots gets it.
    pub(crate) fn place(self, value: f64) -> f64 {
        if !self.is_rescaled() {
            return value;
        }
        let unit = 10f64.powi(self.step().0);
        ((value / 2.0 - self.low / 2.0) / unit * 2.0).clamp(-1e300, 1e300)
    }

    /// `value` in units that are evenly spaced on the page.
    fn along(self, value: f64) -> f64 {
        if self.is_drawn_as_log() {
            value.log10()
        } else {
            self.place(value)
        }
    }

    /// In the same units, how far lines are drawn.
    fn reach(self) -> [f64; 2] {
        let [low, high] = [self.low, self.high].map(|end| self.along(end));
        let range = if low < high {
            high - low
        } else {
            high.abs().max(1.0)
        };
        [low - MARGIN * range, high + MARGIN * range]
    }

    /// The TeX for `value`, with as many digits as the step between ticks calls for.
    fn label(self, value: f64) -> String {
        let power = self.step().0;
        if (1e-4..1e9).contains(&self.size()) || value == 0.0 {
            return format!(
                "${value:.*}$",
                if value == 0.0 {
                    0
                } else {
                    usize::try_from(-power).unwrap_or(0)
                }
            );
        }
        let digits = usize::try_from(value.abs().log10().floor() as i32 - power).unwrap_or(0);
        format!("${value:.digits$e}}}$").replace('e', r"\cdot10^{")
    }

    fn ticks(self, values: &[f64]) -> String {
        self.labelled_ticks(values, |value| self.label(value))
    }

    fn labelled_ticks(self, values: &[f64], label: impl Fn(f64) -> String) -> String {
        let list = |text: &dyn Fn(f64) -> String| {
            Vec::from_iter(values.iter().copied().map(text)).join(",")
        };
        let places = list(&|value| number(self.place(value)));
        let labels = list(&|value| format!("{{{}}}", label(value)));
        format!(
            "{0}tick={{{places}}}, {0}ticklabels={{{labels},}}",
            self.name
        )
    }

    /// What the axis needs so that no two ticks get the same label.
    pub(crate) fn options(self) -> Option<String> {
        if self.is_drawn_as_log() {
            return self.log_ticks();
        }
        let (power, _) = self.step();
        if !self.is_rescaled() {
            let is_fine = self.low < self.high && self.half_range() < 0.05;
            let digits = if self.size() < 0.01 { 4 } else { 1 - power };
            return is_fine.then(|| {
                format!(
                    "{} tick label style={{/pgf/number format/precision={digits}}}",
                    self.name
                )
            });
        }
        Some(self.ticks(&self.even_ticks()))
    }

    /// Round numbers at equal steps.
    fn even_ticks(self) -> Vec<f64> {
        let (power, factor) = self.step();
        let step = factor * 10f64.powi(power);
        let first = (self.low / step - 0.2).ceil();
        let all = (0..8).map(|index| (first + f64::from(index)) * step);
        let mut ticks: Vec<f64> = all
            .filter(|tick| (tick - self.high) / step <= 0.2)
            .collect();
        ticks.dedup();
        ticks
    }

    /// Ticks at round numbers. Over few powers of ten, pgfplots would choose such as 10^1.5.
    fn log_ticks(self) -> Option<String> {
        let [low, high] = [self.low, self.high].map(f64::log10);
        if self.has_own_ticks || !(low < high && high - low < MANY_POWERS) {
            return None;
        }
        let powers = low.floor() as i32..=high.ceil() as i32;
        if high.floor() > low.ceil() {
            let powers = Vec::from_iter(powers.map(|power| power.to_string()));
            return Some(format!("{}tickten={{{}}}", self.name, powers.join(",")));
        }
        let round = powers.flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
        let round = Vec::from_iter(round.filter(|tick| (self.low..=self.high).contains(tick)));
        if round.len() < 3 {
            let mut even = self.even_ticks();
            even.retain(|tick| *tick > 0.0);
            return Some(self.ticks(&even));
        }
        // The labels get the digits that the smallest tick needs.
        let finest = Self {
            low: 0.0,
            high: 5.0 * round[0],
            ..self
        };
        Some(self.labelled_ticks(&round, |value| finest.label(value)))
    }

    /// The author's `options`, with their limits and ticks as pgfplots must get them.
    pub(crate) fn translated(self, options: &str) -> String {
        let mut options = options.to_owned();
        for key in ["min", "max", "tick"]
            .into_iter()
            .filter(|_| self.is_rescaled())
        {
            let name = format!("{}{key}", self.name);
            let translate = |found: &regex_lite::Captures| {
                let values: Vec<f64> = numbers(&found[2]).collect();
                match values[..] {
                    [limit] if key != "tick" => {
                        format!("{}{name}={}", &found[1], number(self.place(limit)))
                    }
                    _ => format!("{}{}", &found[1], self.ticks(&values)),
                }
            };
            options = setting(&name).replace_all(&options, translate).into_owned();
        }
        options
    }
}

/// Both axes of a plot.
#[derive(Clone, Copy)]
pub(crate) struct View(pub [Axis; 2]);

/// `points` with coordinate `axis` kept within `reach`. A line gets a corner where it leaves that.
fn cut(points: &[[f64; 2]], axis: usize, reach: [f64; 2]) -> Vec<[f64; 2]> {
    let mut kept: Vec<[f64; 2]> = Vec::new();
    for (index, &to) in points.iter().enumerate() {
        let from = points[index.saturating_sub(1)];
        let bounds = if from[axis] < to[axis] {
            reach
        } else {
            [reach[1], reach[0]]
        };
        for bound in bounds
            .into_iter()
            .filter(|bound| (from[axis] < *bound) != (to[axis] < *bound))
        {
            let share = (bound - from[axis]) / (to[axis] - from[axis]);
            let mut corner = [0, 1].map(|each| from[each] + share * (to[each] - from[each]));
            corner[axis] = bound;
            kept.push(corner);
        }
        let mut end = to;
        end[axis] = end[axis].clamp(reach[0], reach[1]);
        kept.push(end);
    }
    kept
}

impl View {
    /// Whether pgfplots gets the data's own numbers.
    pub(crate) fn is_unscaled(self) -> bool {
        !self.0.iter().any(|axis| axis.is_rescaled())
    }

    /// A point as pgfplots gets it.
    pub(crate) fn place(self, point: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.0[axis].place(point[axis]))
    }

    /// The line through `points`, without what lies far outside the limits.
    pub(crate) fn line(self, points: &[[f64; 2]]) -> Vec<[f64; 2]> {
        if !self.0.iter().any(|axis| axis.is_cut) {
            return points.iter().map(|point| self.place(*point)).collect();
        }
        let along = |point: &[f64; 2]| [0, 1].map(|axis| self.0[axis].along(point[axis]));
        let mut line: Vec<[f64; 2]> = points.iter().map(along).collect();
        for axis in (0..2).filter(|axis| self.0[*axis].is_cut) {
            line = cut(&line, axis, self.0[axis].reach());
        }
        let back = |point: [f64; 2]| {
            [0, 1].map(|axis| {
                if self.0[axis].is_drawn_as_log() {
                    10f64.powf(point[axis])
                } else {
                    point[axis]
                }
            })
        };
        line.into_iter().map(back).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn axis(low: f64, high: f64, options: &str) -> Axis {
        Axis::new('y', [low, high], false, options)
    }

    #[test]
    fn a_short_log_axis_has_round_ticks_unless_the_author_sets_some() {
        let ticks = |low, high, options| Axis::new('y', [low, high], true, options).options();
        assert_eq!(ticks(8.0, 300.0, "").unwrap(), "ytickten={0,1,2,3}");
        assert_eq!(
            ticks(0.15, 3.0, "").unwrap(),
            "ytick={0.2,0.5,1,2}, yticklabels={{$0.2$},{$0.5$},{$1.0$},{$2.0$},}"
        );
        assert!(
            ticks(30.0, 45.0, "")
                .unwrap()
                .starts_with("ytick={30,35,40,45}")
        );
        assert_eq!(ticks(1.0, 1e9, ""), None);
        assert_eq!(ticks(8.0, 300.0, "ytick={10,20}"), None);
    }

    #[test]
    fn an_ordinary_axis_is_left_to_pgfplots() {
        assert_eq!(axis(0.0, 500.0, "").options(), None);
        assert_eq!(axis(0.0, 500.0, "").place(7.0), 7.0);
    }

    #[test]
    fn a_narrow_range_gets_ticks_with_all_their_digits() {
        let options = axis(499.9995, 500.0, "").options().unwrap();
        assert!(
            options.contains("{$499.9996$}") && options.contains("{$500.0000$}"),
            "{options}"
        );
    }

    #[test]
    fn the_largest_and_the_smallest_numbers_come_within_reach() {
        for [low, high] in [
            [-f64::MAX, f64::MAX],
            [1e-300, 3e-300],
            [1e200, 1e200],
            [1.0, 1.0 + f64::EPSILON],
        ] {
            let axis = axis(low, high, "");
            assert!(
                axis.place(low) == 0.0 && axis.place(high) < 100.0,
                "{axis:?}"
            );
        }
        assert_eq!(
            axis(1e-300, 3e-300, "").label(2.5e-300),
            r"$2.5\cdot10^{-300}$"
        );
    }

    #[test]
    fn limits_are_given_in_the_units_of_the_data() {
        let options = "ymin=499.999, grid, ymax={500}";
        let translated = axis(0.0, 900.0, options).translated(options);
        assert!(
            translated.starts_with("ymin=0, grid, ymax=") && !translated.contains("500"),
            "{translated}"
        );
    }

    #[test]
    fn a_line_to_an_outlier_keeps_its_slope() {
        let view = View([
            Axis::new('x', [0.0, 1.0], false, ""),
            axis(0.0, 300.0, "ymax=1"),
        ]);
        assert_eq!(
            view.line(&[[0.0, 0.0], [1.0, 300.0]]),
            [[0.0, 0.0], [0.01, 3.0], [1.0, 3.0]]
        );
    }
}

//! How plots look. Groups differ in dashes, marks or lightness as well as hue, so they can be told
//! apart in grey.

/// Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
const INKS: [&str; 7] = [
    "0,114,178",
    "213,94,0",
    "0,158,115",
    "0,0,0",
    "204,121,167",
    "230,159,0",
    "86,180,233",
];
/// The same hues, tinted so that no two have a like grey.
const FILLS: [&str; 7] = [
    "0,114,178",
    "240,180,70",
    "25,25,25",
    "205,230,250",
    "0,175,125",
    "255,255,255",
    "130,45,0",
];
const DASHES: [&str; 5] = [
    "solid",
    "densely dashed",
    "densely dotted",
    "dashdotted",
    "dashdotdotted",
];
const MARKS: [&str; 6] = ["*", "square", "triangle*", "x", "o", "+"];

/// The options that every axis starts with.
pub(crate) const AXIS: &str = "width=0.94\\linewidth, height=0.62\\linewidth, axis x line*=bottom, axis y line*=left,
    tick align=outside, tick style={black}, ymajorgrids, grid style={black!10}, scaled ticks=false,
    tick label style={font=\\footnotesize, /pgf/number format/1000 sep={\\,}}, label style={font=\\small},
    xlabel near ticks, ylabel near ticks, legend cell align=left,
    legend style={at={(0.5,1.03)}, anchor=south, draw=none, font=\\footnotesize, /tikz/every even column/.append style={column sep=0.8em}}";

/// The look of group number `.0`.
#[derive(Clone, Copy)]
pub(crate) struct Look(pub usize);

impl Look {
    /// The TeX that defines its two colours.
    pub(crate) fn definitions(self) -> String {
        let ink = INKS[self.0 % INKS.len()];
        let fill = FILLS[self.0 % FILLS.len()];
        format!(
            "  \\definecolor{{{}}}{{RGB}}{{{ink}}}\\definecolor{{{}}}{{RGB}}{{{fill}}}\n",
            self.ink(),
            self.fill()
        )
    }

    /// The name of its colour for lines and marks.
    pub(crate) fn ink(self) -> String {
        format!("plotink{}", self.0)
    }

    /// The name of its colour for areas.
    pub(crate) fn fill(self) -> String {
        format!("plotfill{}", self.0)
    }

    /// A colour that shows on the fill.
    pub(crate) fn on_fill(self) -> &'static str {
        if (self.0 % FILLS.len()).is_multiple_of(2) {
            "white"
        } else {
            "black"
        }
    }

    /// Its pattern of dashes, as TikZ calls it.
    pub(crate) fn dash(self) -> &'static str {
        DASHES[self.0 % DASHES.len()]
    }

    /// Its mark, as pgfplots calls it.
    pub(crate) fn mark(self) -> &'static str {
        MARKS[self.0 % MARKS.len()]
    }
}

/// `picture`, made smaller if its labels or its legend would stick out of the line. Only TeX knows
/// how wide they are.
pub(crate) fn within_line(picture: &str) -> String {
    // The space at the end of its file needs room too.
    let room = r"\dimexpr\linewidth-\parindent-.4em\relax";
    format!("\\resizebox{{\\ifdim\\width>{room}{room}\\else\\width\\fi}}{{!}}{{{picture}}}")
}

/// A number as pgfplots reads it, without the noise of binary fractions.
pub(crate) fn number(number: f64) -> String {
    let clean: f64 = format!("{number:.11e}").parse().unwrap_or(number);
    if clean != 0.0 && !(1e-4..1e12).contains(&clean.abs()) {
        format!("{clean:e}")
    } else {
        clean.to_string()
    }
}

/// The `\addplot` for a line through `points`.
pub(crate) fn path(options: &str, points: &[[f64; 2]]) -> String {
    add_plot(options, points, "")
}

/// The same for a line that returns to its first point.
pub(crate) fn polygon(options: &str, points: &[[f64; 2]]) -> String {
    add_plot(options, points, " -- cycle")
}

/// The coordinates are broken into lines that TeX's buffer can hold.
fn add_plot(options: &str, points: &[[f64; 2]], end: &str) -> String {
    let line = |points: &[[f64; 2]]| {
        points
            .iter()
            .map(|[x, y]| format!("({},{})", number(*x), number(*y)))
            .collect()
    };
    let lines: Vec<String> = points.chunks(6).map(line).collect();

    format!(
        "    \\addplot[forget plot, {options}] coordinates {{{}}}{end};\n",
        lines.join("\n      ")
    )
}

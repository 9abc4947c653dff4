//! Judges a figure by what a scout printed while it drew it.

use super::stored::Effect;
use crate::log;
use texkiln_protocol::{Assignment, FromTex, Trap};
use texkiln_syntax::commands::{Role, has_role};

/// Whether `name` is one in which pgf leaves an answer, as `\pgfmathresult`. Nothing but the paper
/// itself reads those later.
fn is_result_of_pgf(name: &str) -> bool {
    let name = name.strip_prefix("if").unwrap_or(name);
    !name.contains('@')
        && ["pgf", "tikz", "numplots", "numcoords"]
            .iter()
            .any(|start| name.starts_with(start))
}

/// What a scout has printed since it started on a figure.
#[derive(Default)]
pub(super) struct Drawing {
    /// TeX's own errors and warnings.
    pub printed: String,
    changed: Vec<Assignment>,
    /// TeX's display of the figure's box, once that has begun.
    pub shown: Option<Vec<Vec<u8>>>,
}

/// Whether a figure kept to itself while it was drawn.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Judgement {
    /// It did, apart from setting these results of pgf.
    SelfContained(Vec<String>),
    /// It read or changed something outside itself.
    NotSelfContained { why: String, effect: Effect },
    /// TeX met a real error.
    Failed,
}

impl Drawing {
    /// Takes in a line that needs no answer, with the message in it if there is one.
    pub(crate) fn take_line(&mut self, line: &[u8], message: Option<FromTex>) {
        match (message, &mut self.shown) {
            (Some(FromTex::Changed(assignment)), _) => self.changed.push(assignment),
            (Some(FromTex::BoxFollows), shown) => *shown = Some(Vec::new()),
            (_, Some(shown)) => shown.push(line.to_owned()),
            (_, None) => self.printed.extend([&*String::from_utf8_lossy(line), "\n"]),
        }
    }

    /// The results of pgf that the figure set, and in words each other thing that it changed.
    fn changes(&self) -> (Vec<String>, Vec<String>) {
        let mut results = Vec::new();
        let mut lasting = Vec::new();
        for assignment in &self.changed {
            match assignment {
                Assignment::Command(name) if has_role(name, Role::Scratch) => {}
                Assignment::Command(name) if is_result_of_pgf(name) => results.push(name.clone()),
                Assignment::Command(name) => lasting.push(format!(r"\{name}")),
                Assignment::Counter => lasting.push("a counter".to_owned()),
                Assignment::RandomNumbers => lasting.push("the random numbers".to_owned()),
                Assignment::Attribute => lasting.push("an attribute".to_owned()),
            }
        }
        (results, lasting)
    }

    /// Judges the figure by the gravest thing that it did.
    pub(super) fn judge(&self) -> Judgement {
        let (results, lasting) = self.changes();
        let gravest_trap = FromTex::in_errors(&self.printed)
            .into_iter()
            .find_map(|message| match message {
                FromTex::Trapped(trap) => Some(trap),
                _ => None,
            });
        let (why, effect) = match (gravest_trap, lasting.first()) {
            (Some(Trap::UsesEarlierNode), _) => (
                "it uses a node of an earlier picture".to_owned(),
                Effect::NeedsEarlierFigure,
            ),
            (Some(Trap::LeavesEffect(name)), _) => (format!(r"it uses \{name}"), Effect::Lasting),
            (_, Some(what)) => (format!("it changes {what}"), Effect::Lasting),
            (Some(Trap::ReadsPlace(name)), None) => match name.strip_prefix("c@") {
                Some(counter) => (
                    format!("it reads the counter `{counter}`"),
                    effect_of(&results),
                ),
                None => (format!(r"it uses \{name}"), effect_of(&results)),
            },
            (None, None) if self.printed.lines().any(log::looks_like_an_error) => {
                return Judgement::Failed;
            }
            (None, None) => return Judgement::SelfContained(results),
        };
        Judgement::NotSelfContained { why, effect }
    }
}

/// The effect of a figure that is typeset in place, and that changes nothing but these results of
/// pgf.
pub(crate) fn effect_of(results: &[String]) -> Effect {
    if results.is_empty() {
        Effect::None
    } else {
        Effect::Lasting
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn judged(lines: &[&str]) -> Judgement {
        let mut drawing = Drawing::default();
        for line in lines {
            drawing.take_line(line.as_bytes(), FromTex::in_line(line.as_bytes()));
        }
        drawing.judge()
    }

    fn outside(why: &str, effect: Effect) -> Judgement {
        Judgement::NotSelfContained {
            why: why.into(),
            effect,
        }
    }

    #[test]
    fn scratch_macros_and_results_of_pgf_do_not_stop_caching() {
        let lines = ["texkiln:changed|@gtempa", "texkiln:changed|pgfmathresult"];
        assert_eq!(
            judged(&lines),
            Judgement::SelfContained(vec!["pgfmathresult".into()])
        );
    }

    #[test]
    fn any_other_global_change_is_lasting() {
        assert_eq!(
            judged(&["texkiln:changed|total"]),
            outside(r"it changes \total", Effect::Lasting)
        );
        assert_eq!(
            judged(&["texkiln:changed|texkiln@acounter"]),
            outside("it changes a counter", Effect::Lasting)
        );
    }

    #[test]
    fn reading_a_counter_has_no_effect_on_later_figures() {
        let lines = [
            "! Undefined control sequence.",
            r"\c@page ->\texkiln@reads ",
            r" \texkiln@real@c@page ",
        ];
        assert_eq!(
            judged(&lines),
            outside("it reads the counter `page`", Effect::None)
        );
    }

    #[test]
    fn an_error_is_a_failure_but_the_text_of_the_box_is_not() {
        assert_eq!(
            judged(&["./a.tex:3: Undefined control sequence."]),
            Judgement::Failed
        );
        assert_eq!(
            judged(&["texkiln:box", "! in a label"]),
            Judgement::SelfContained(Vec::new())
        );
    }
}

//! Chooses between a source that gave a number earlier, and another that still gives it.

use super::Trace;
use crate::data::statistic::Statistic;

/// An earlier source must have this much more evidence than a current one, in bits.
const BENEFIT_OF_TODAY: f32 = 2.0;
/// Two sources with this share of each other's evidence hold the same results.
const ALIKE: f32 = 0.8;

/// What the history says of the source that still gives the number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum RivalAge {
    Current,
    /// The latest change of the data passed it by, as it does a summary that no one made again.
    MayBeLeftBehind,
}

/// Whether `earlier` is the likelier source than `known`.
pub(crate) fn displaces(earlier: &Trace, known: &Trace, rival_age: RivalAge) -> bool {
    // Many tables have one row for each item, and so the same counts, with no results in common.
    let may_be_a_copy =
        rival_age == RivalAge::MayBeLeftBehind && earlier.source.statistic != Statistic::Count;
    let to_beat = if may_be_a_copy {
        ALIKE * known.evidence
    } else {
        known.evidence + BENEFIT_OF_TODAY
    };
    earlier.source != known.source && earlier.evidence > to_beat
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::files::Nesting;
    use crate::data::sets::{DataSource, SetPlan};

    fn trace(name: &str, statistic: Statistic, evidence: f32) -> Trace {
        let plan = SetPlan {
            name: name.into(),
            files: Vec::new(),
            nesting: Nesting::Rows(Vec::new()),
            folder: None,
            joins_longer_lists: false,
        };
        let source = DataSource {
            set: plan.into(),
            keys: Vec::new(),
            column: "accuracy".into(),
            statistic,
            scale: 1.0,
        };
        Trace {
            source,
            value: 1.0,
            evidence,
            is_firm: true,
            is_certain: true,
        }
    }

    #[test]
    fn a_copy_that_was_left_behind_yields_to_the_source_that_moved() {
        let summary = trace("summary.csv", Statistic::Cell, 40.0);
        let wins = |statistic, evidence, rival_age| {
            displaces(&trace("runs.csv", statistic, evidence), &summary, rival_age)
        };
        assert!(wins(Statistic::Mean, 38.0, RivalAge::MayBeLeftBehind));
        assert!(!wins(Statistic::Mean, 20.0, RivalAge::MayBeLeftBehind));
        assert!(!wins(Statistic::Count, 40.0, RivalAge::MayBeLeftBehind));
        assert!(!wins(Statistic::Mean, 41.0, RivalAge::Current));
        assert!(wins(Statistic::Mean, 43.0, RivalAge::Current));
    }
}

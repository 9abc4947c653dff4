//! Chooses between a source that does not give a number today, and another that does.

use super::Trace;
use crate::data::facts::Facts;
use crate::data::files::LEAF;
use crate::data::sets::DataSource;
use crate::data::statistic::Statistic;
use crate::labels::Label;
use crate::paper::TypedNumber;
use std::sync::Arc;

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
    /// The latest change of the data rewrote its file or its folder, and did not move it.
    HasStayed,
}

/// Whether `earlier` is the likelier source than `known`.
pub(crate) fn displaces(earlier: &Trace, known: &Trace, rival_age: RivalAge) -> bool {
    let statistics = [earlier, known].map(|trace| trace.source.statistic);
    let to_beat = match (rival_age, statistics) {
        // Many tables have one row for each item, and so the same counts, with no results in common.
        (RivalAge::MayBeLeftBehind, [own, _]) if own != Statistic::Count => ALIKE * known.evidence,
        (RivalAge::HasStayed, [Statistic::Cell, Statistic::Cell]) => known.evidence.next_down(),
        _ => known.evidence + BENEFIT_OF_TODAY,
    };
    earlier.source != known.source && earlier.evidence > to_beat
}

/// The labels of the rows of `source`, and the name of its column unless that says nothing.
fn labels_of(source: &DataSource) -> Vec<Label> {
    let keys = source.keys.iter().map(|(_, label)| label);
    let column = Some(&source.column).filter(|column| *column != LEAF);
    keys.chain(column).map(|text| Label::of(text)).collect()
}

/// Whether another data set gives `number` under the labels of `source`, as a second run of the
/// experiment would.
pub(crate) fn is_from_another_run(
    number: &TypedNumber,
    source: &DataSource,
    facts: &Facts,
) -> bool {
    let own = labels_of(source);
    let is_own = |word: &String| own.iter().any(|label| label.words.contains(word));
    let is_alike = |other: DataSource| {
        let labels = labels_of(&other);
        [Statistic::Cell, Statistic::Mean, source.statistic].contains(&other.statistic)
            && !Arc::ptr_eq(&other.set, &source.set)
            && 2 * labels.len() > own.len()
            && labels.iter().flat_map(|label| &label.words).all(is_own)
    };
    [1.0, 100.0, source.scale].into_iter().any(|scale| {
        let mut same = facts.between(number.interval().map(|end| end / scale));
        same.any(|(grouping, fact)| is_alike(facts.groupings[grouping].source(fact, scale)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::files::Nesting;
    use crate::data::sets::SetPlan;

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
        assert!(wins(Statistic::Cell, 40.0, RivalAge::HasStayed));
        assert!(!wins(Statistic::Cell, 39.0, RivalAge::HasStayed));
        assert!(!wins(Statistic::Mean, 40.0, RivalAge::HasStayed));
        assert!(!wins(Statistic::Mean, 41.0, RivalAge::Current));
        assert!(wins(Statistic::Mean, 43.0, RivalAge::Current));
    }
}

//! Finds as many of some removals as can be made together, with few trials.

/// A removal, and the smaller ones to try if it cannot be made.
pub struct Proposal<T> {
    pub whole: T,
    pub parts: Vec<Proposal<T>>,
}

/// The removals that were made, and those that were not.
pub struct ChosenCuts<'a, T> {
    pub made: Vec<&'a T>,
    pub refused: Vec<&'a T>,
}

/// Some proposals that wait for a trial.
struct Batch<'a, T> {
    proposals: &'a [Proposal<T>],
    /// It is the second half of a batch that failed. So it will fail if the first half is made.
    fails_after: Option<usize>,
}

/// Tries each of `groups` whole, and halves those that fail. `holds` is the trial. What is left
/// after `most_trials` is refused.
pub fn select<'a, T>(
    groups: &[&'a [Proposal<T>]],
    most_trials: usize,
    mut holds: impl FnMut(&[&'a T]) -> bool,
) -> ChosenCuts<'a, T> {
    let batch = |proposals| Batch {
        proposals,
        fails_after: None,
    };
    let mut waiting: Vec<Batch<T>> = groups.iter().rev().copied().map(batch).collect();
    let mut made: Vec<&T> = Vec::new();
    let mut refused = Vec::new();
    let mut trials = 0;
    while let Some(Batch {
        proposals,
        fails_after,
    }) = waiting.pop()
    {
        let before = made.len();
        made.extend(proposals.iter().map(|proposal| &proposal.whole));
        if !proposals.is_empty() && fails_after != Some(before) && trials < most_trials {
            trials += 1;
            if holds(&made) {
                continue;
            }
        }
        made.truncate(before);
        match proposals {
            [] => {}
            [only] => {
                refused.push(&only.whole);
                waiting.push(batch(&only.parts));
            }
            _ => {
                let (first, second) = proposals.split_at(proposals.len() / 2);
                waiting.push(Batch {
                    proposals: second,
                    fails_after: Some(before + first.len()),
                });
                waiting.push(batch(first));
            }
        }
    }
    ChosenCuts { made, refused }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain(numbers: std::ops::Range<u32>) -> Vec<Proposal<u32>> {
        numbers
            .map(|whole| Proposal {
                whole,
                parts: Vec::new(),
            })
            .collect()
    }

    #[test]
    fn one_bad_removal_among_many_is_found_in_few_trials() {
        let proposals = plain(0..64);
        for bad in [0, 37, 63] {
            let mut trials = 0;
            let found = select(&[&proposals], 99, |made| {
                trials += 1;
                !made.contains(&&bad)
            });
            assert_eq!((found.refused, found.made.len()), (vec![&bad], 63));
            assert!(trials <= 13, "{trials}");
        }
    }

    #[test]
    fn the_parts_of_a_refused_removal_are_tried() {
        let proposals = [Proposal {
            whole: 9,
            parts: plain(0..3),
        }];
        let found = select(&[&proposals], 99, |made| {
            !made.contains(&&9) && !made.contains(&&1)
        });
        assert_eq!((found.made, found.refused), (vec![&0, &2], vec![&9, &1]));
    }

    #[test]
    fn nothing_is_made_without_a_trial() {
        let proposals = plain(0..4);
        let found = select(&[&proposals[..1], &proposals[1..]], 1, |_| true);
        assert_eq!((found.made, found.refused.len()), (vec![&0], 3));
    }
}

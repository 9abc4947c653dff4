//! Decides in which order steps run. Steps are known by their indices here.

use std::collections::BTreeSet;

/// How far one step has come in a round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StepState {
    /// The command is not about this step.
    NotWanted,
    Waiting,
    Running,
    Done,
    Failed,
}

/// For each step, the steps whose outputs it reads.
pub(super) struct Dependencies(pub Vec<BTreeSet<usize>>);

impl Dependencies {
    /// The states at the start of a round: the `selected` steps wait, and so do all that they need.
    pub(crate) fn first_states(&self, selected: impl Iterator<Item = usize>) -> Vec<StepState> {
        let mut states = vec![StepState::NotWanted; self.0.len()];
        let mut pending: Vec<usize> = selected.collect();
        while let Some(step) = pending.pop() {
            if std::mem::replace(&mut states[step], StepState::Waiting) == StepState::NotWanted {
                pending.extend(&self.0[step]);
            }
        }
        states
    }

    /// The first waiting step whose needs are all done.
    pub(crate) fn next_ready(&self, states: &[StepState]) -> Option<usize> {
        let is_ready = |step: usize| {
            self.0[step]
                .iter()
                .all(|&other| states[other] == StepState::Done)
        };
        (0..states.len()).find(|&step| states[step] == StepState::Waiting && is_ready(step))
    }

    /// A cycle among the waiting steps, with its first step again at the end. Call it when none is
    /// ready.
    pub(super) fn cycle(&self, states: &[StepState]) -> Vec<usize> {
        let is_waiting = |step: &usize| states[*step] == StepState::Waiting;
        let mut path: Vec<usize> = (0..states.len()).find(is_waiting).into_iter().collect();
        while let Some(next) = path
            .last()
            .and_then(|&last| self.0[last].iter().copied().find(is_waiting))
        {
            let repeat = path.iter().position(|&step| step == next);
            path.push(next);
            if let Some(start) = repeat {
                return path.split_off(start);
            }
        }
        path
    }
}

#[cfg(test)]
mod tests {
    use super::StepState::{Done, Failed, NotWanted, Running, Waiting};
    use super::*;

    fn needs(lists: &[&[usize]]) -> Dependencies {
        Dependencies(
            lists
                .iter()
                .map(|list| list.iter().copied().collect())
                .collect(),
        )
    }

    #[test]
    fn a_selected_step_brings_all_that_it_needs_and_no_other() {
        let states = needs(&[&[], &[0], &[1], &[2]]).first_states([2].into_iter());
        assert_eq!(states, [Waiting, Waiting, Waiting, NotWanted]);
    }

    #[test]
    fn a_step_starts_only_after_what_it_needs_has_succeeded() {
        let ready =
            [Running, Failed, Done].map(|first| needs(&[&[], &[0]]).next_ready(&[first, Waiting]));
        assert_eq!(ready, [None, None, Some(1)]);
    }

    #[test]
    fn a_cycle_leaves_out_the_steps_that_only_wait_for_it() {
        assert_eq!(needs(&[&[1], &[2], &[1]]).cycle(&[Waiting; 3]), [1, 2, 1]);
    }
}

//! Decides where checkpoints are kept, and how much text TeX gets at a time.

use std::ops::Sub;
use std::time::Duration;

/// Each holds a few megabytes of its own.
pub(crate) const MOST_CHECKPOINTS: usize = 32;
/// Making one takes some milliseconds.
const LEAST_GAP: Duration = Duration::from_millis(20);
/// TeX gets whole lines, of about this length together. A checkpoint can lie between two pieces.
const PIECE: usize = 600;

/// Whether a new checkpoint is due at the time `now` of the run, given the `times` of the others.
pub(crate) fn is_due(times: &[Duration], now: Duration) -> bool {
    let gap = LEAST_GAP.max(now / MOST_CHECKPOINTS as u32);
    times.last().is_none_or(|last| now >= *last + gap)
}

/// The checkpoint to give up if more than `most` lie at these rising `places`: the one that leaves
/// the shortest gap.
pub(crate) fn surplus<T: Copy + Ord + Sub<Output = T>>(places: &[T], most: usize) -> Option<usize> {
    let gap_without = |index: &usize| places[index + 1].max(places[index - 1]) - places[index - 1];
    let inner = 1..places.len().saturating_sub(1);
    inner
        .min_by_key(gap_without)
        .filter(|_| places.len() > most)
}

/// Where the piece of `text` ends that starts at `offset`. It has at most `room` bytes, and does
/// not reach over `edit`.
pub(crate) fn end_of_piece(text: &[u8], offset: usize, room: usize, edit: Option<usize>) -> usize {
    // XeTeX looks at the start of each file that it only tests for.
    let least = if offset == 0 { 0 } else { offset + PIECE };
    let rest = text.get(least..).unwrap_or_default();
    let line_end = memchr::memchr(b'\n', rest).map_or(text.len(), |at| least + at + 1);
    let edit = edit.filter(|edit| *edit > offset).unwrap_or(usize::MAX);
    line_end.min(offset + room).min(edit).max(offset)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_checkpoint_between_the_closest_neighbours_goes_but_never_the_last() {
        let mut times = Vec::from_iter((0..32).map(|n| Duration::from_millis(100 * n)));
        assert_eq!(surplus(&times, 32), None);
        times.push(Duration::from_millis(3101));
        assert_eq!(surplus(&times, 32), Some(31));
    }

    #[test]
    fn a_piece_ends_with_a_line_or_at_the_edit() {
        let text = "word\n".repeat(1000).into_bytes();
        assert_eq!(end_of_piece(&text, 5, 8192, None), 610);
        assert_eq!(end_of_piece(&text, 5, 8192, Some(20)), 20);
        assert_eq!(end_of_piece(&text, 20, 7, Some(20)), 27);
        assert_eq!(end_of_piece(&text, 5000, 8192, None), 5000);
    }
}

//! Finds the best and the second best among the cells of a table.

use std::collections::HashMap;
use std::hash::Hash;
use tera::Value;
use texkiln_data::problem::{ExpressionError, ExpressionResult};

/// How a cell stands among its rivals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Standing {
    Best,
    Second,
    #[default]
    Other,
}

/// Which cells are rivals.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rivals {
    Column,
    Row,
    /// Those of a column within one group of rows.
    Group,
}

/// What a number is multiplied with so that the best is the greatest, given the argument `best`.
pub(crate) fn sign(best: &Value) -> ExpressionResult<f64> {
    match best.as_str() {
        Some("max") => Ok(1.0),
        Some("min") => Ok(-1.0),
        _ => Err(ExpressionError::new("`best` is \"max\" or \"min\"")),
    }
}

/// The standing of each score among those with the same key. Equal scores stand alike.
pub(crate) fn standings<Key: Hash + Eq>(scores: &[(Key, f64)], has_second: bool) -> Vec<Standing> {
    let mut tops: HashMap<&Key, [f64; 2]> = HashMap::new();
    for (key, score) in scores {
        let [best, second] = tops.entry(key).or_insert([f64::NEG_INFINITY; 2]);
        if score > best {
            *second = std::mem::replace(best, *score);
        } else if score < best {
            *second = second.max(*score);
        }
    }
    let standing = |(key, score): &(Key, f64)| match tops[key] {
        [best, _] if *score == best => Standing::Best,
        [_, second] if *score == second && has_second => Standing::Second,
        _ => Standing::Other,
    };
    scores.iter().map(standing).collect()
}

#[cfg(test)]
mod tests {
    use super::Standing::{Best, Other, Second};
    use super::*;

    #[test]
    fn a_tie_for_the_best_leaves_the_next_score_second_and_each_key_has_its_own() {
        let scores = [(1, 2.0), (1, 3.0), (1, 3.0), (1, 1.0), (2, 0.0)];
        assert_eq!(standings(&scores, true), [Second, Best, Best, Other, Best]);
        assert_eq!(standings(&scores, false)[0], Other);
    }
}

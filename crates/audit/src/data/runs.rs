//! Finds the pattern that the paths of like files follow, as `runs/{part1}/seed{seed}.json`.

use std::path::{Path, PathBuf};

const SEPARATORS: [char; 3] = ['_', '-', '='];

/// Files of one pattern.
#[derive(Debug, PartialEq, Eq)]
pub struct RunFolder {
    pub pattern: String,
    /// The name of each part, and its text in each path.
    pub parts: Vec<(String, Vec<String>)>,
}

/// What the path of a run shares with those of its repeats, such as a further seed.
pub(crate) fn without_digits(path: &Path) -> String {
    path.to_string_lossy().replace(char::is_numeric, "")
}

/// A name in pieces: words, and each separator by itself.
fn pieces(name: &str) -> Vec<&str> {
    let mut pieces = Vec::new();
    for piece in name.split_inclusive(SEPARATORS) {
        let word = piece.trim_end_matches(SEPARATORS);
        pieces.extend([word, &piece[word.len()..]]);
    }
    pieces
}

impl RunFolder {
    /// The pattern of `paths`, which have as many folders and the same extension. No part is named
    /// as one of the `taken` columns.
    pub fn of(paths: &[&PathBuf], taken: &dyn Fn(&str) -> bool) -> Self {
        let mut folder = Self {
            pattern: String::new(),
            parts: Vec::new(),
        };
        let extension = paths[0]
            .extension()
            .map_or(String::new(), |kind| format!(".{}", kind.display()));
        let stems = Vec::from_iter(
            paths
                .iter()
                .map(|path| texkiln_base::files::with_slashes(&path.with_extension(""))),
        );
        for level in 0..paths[0].iter().count() {
            let names = Vec::from_iter(
                stems
                    .iter()
                    .map(|stem| stem.split('/').nth(level).unwrap_or_default()),
            );
            folder.pattern.extend((level > 0).then_some('/'));
            folder.add_names(&names, taken);
        }
        folder.pattern += &extension;
        folder
    }

    fn add_names(&mut self, names: &[&str], taken: &dyn Fn(&str) -> bool) {
        let split = Vec::from_iter(names.iter().map(|name| pieces(name)));
        let fewest = split.iter().map(Vec::len).min().unwrap_or(0);
        let is_even = split.iter().all(|own| own.len() == fewest);
        let is_common =
            |pick: &dyn Fn(&[&str]) -> String| split.iter().all(|own| pick(own) == pick(&split[0]));
        let kind = |piece: &str| {
            if piece.starts_with(char::is_alphabetic) {
                piece
                    .trim_end_matches(|c: char| c.is_ascii_digit() || c == '.')
                    .to_owned()
            } else {
                String::new()
            }
        };
        // With names of several lengths, one part takes what lies between their like ends.
        let start = (0..fewest - 2)
            .take_while(|index| is_even || is_common(&|own| own[*index].to_owned()))
            .count();
        let start = start - start % 2;
        let end = (1..=fewest - start - 2)
            .take_while(|back| is_common(&|own| kind(own[own.len() - back])))
            .count();
        let end = (end - end % 2 + 1).min(fewest - start - 1);
        for index in 0..start {
            self.add_piece(
                &Vec::from_iter(split.iter().map(|own| own[index].to_owned())),
                taken,
            );
        }
        self.add_piece(
            &Vec::from_iter(split.iter().map(|own| own[start..own.len() - end].concat())),
            taken,
        );
        for back in (1..=end).rev() {
            self.add_piece(
                &Vec::from_iter(split.iter().map(|own| own[own.len() - back].to_owned())),
                taken,
            );
        }
    }

    fn add_piece(&mut self, texts: &[String], taken: &dyn Fn(&str) -> bool) {
        if texts.iter().all(|text| *text == texts[0]) {
            return self.pattern.push_str(&texts[0]);
        }
        // In `seed3` and `seed_3`, the word names the part.
        let word = texts[0].trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
        let is_numbered = texts.iter().all(|text| {
            text.strip_prefix(word)
                .is_some_and(|rest| rest.parse::<f64>().is_ok())
        });
        let word = if is_numbered { word } else { "" };
        self.pattern += word;
        let before = self
            .pattern
            .trim_end_matches(SEPARATORS)
            .rsplit(|c: char| !c.is_ascii_alphabetic())
            .next();
        let is_free = |name: &&str| {
            !name.is_empty() && !taken(name) && !self.parts.iter().any(|(used, _)| used == name)
        };
        let name = before.filter(|_| is_numbered).filter(is_free);
        let name = name.map_or(format!("part{}", self.parts.len() + 1), str::to_owned);
        self.pattern += &format!("{{{name}}}");
        self.parts.push((
            name,
            texts
                .iter()
                .map(|text| text[word.len()..].to_owned())
                .collect(),
        ));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pattern(paths: &[&str]) -> String {
        let paths = Vec::from_iter(paths.iter().map(PathBuf::from));
        RunFolder::of(&Vec::from_iter(&paths), &|_| false).pattern
    }

    #[test]
    fn what_differs_becomes_a_part_and_a_word_before_a_number_names_it() {
        assert_eq!(
            pattern(&["r/cnn/seed1/m.json", "r/rnn/seed2/m.json"]),
            "r/{part1}/seed{seed}/m.json"
        );
        assert_eq!(
            pattern(&["log_a_lr=0.1.csv", "log_b_lr=0.2.csv"]),
            "log_{part1}_lr={lr}.csv"
        );
    }

    #[test]
    fn names_of_several_lengths_share_their_ends() {
        assert_eq!(
            pattern(&["x_big_net_seed1.csv", "x_cnn_seed2.csv"]),
            "x_{part1}_seed{seed}.csv"
        );
        assert_eq!(pattern(&["a.csv", "b_c.csv"]), "{part1}.csv");
    }
}

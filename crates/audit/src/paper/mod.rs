//! The numbers that are typed in a paper, with the words and the tables around them.

mod numbers;
mod printed;
mod tables;
mod whole;

pub(crate) use numbers::TypedNumber;
pub(crate) use tables::{PaperTable, TableCell};

use crate::labels::Label;
use printed::PrintedText;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use texkiln_base::diagnostic::Diagnostic;
use texkiln_base::text::pattern;
use whole::WholeSource;

/// A number in running text.
pub(crate) struct ProseNumber {
    /// Its index among the paper's numbers.
    pub number: usize,
    /// The offset at which its sentence starts, which its neighbours share.
    pub sentence_start: usize,
    pub sentence: Label,
    /// The few words before it, and those after it.
    pub near: [Label; 2],
    /// Whether its sentence speaks of another work, whose number it may be.
    pub may_be_quoted: bool,
}

impl PaperTable {
    /// Whether its caption says that some runs or rows do not count.
    pub(crate) fn leaves_something_out(&self) -> bool {
        let stems = ["exclu", "omit", "outlier", "discard"];
        let mut words = self.caption.words.iter();
        words.any(|word| stems.iter().any(|stem| word.starts_with(stem)))
    }

    /// A cell as if it stood in a sentence of its own, made of its labels and the caption.
    pub(crate) fn as_prose(&self, cell: &TableCell, sentence_start: usize) -> ProseNumber {
        let labels = |side: usize| {
            let labels = &self.lines[side][cell.lines[side]].labels;
            Vec::from_iter(labels.iter().flat_map(|label| label.words.clone()))
        };
        let itself = vec![String::new()];
        ProseNumber {
            number: cell.number,
            sentence_start,
            sentence: Label::from_words(
                [labels(0), labels(1), self.caption.words.clone()].concat(),
            ),
            near: [labels(0), [itself, labels(1)].concat()].map(Label::from_words),
            may_be_quoted: false,
        }
    }
}

/// All numbers of a paper, in its order.
pub(crate) struct TypedNumbers {
    pub numbers: Vec<TypedNumber>,
    pub tables: Vec<PaperTable>,
    pub prose: Vec<ProseNumber>,
    /// The name of each part that was not found, with a warning.
    pub missing_parts: Vec<(String, Diagnostic)>,
}

static OTHER_WORK: LazyLock<regex_lite::Regex> =
    LazyLock::new(|| pattern(r"\\\w*cite|\bet[ ~]?al\b|\b(?:reported|published)\b"));

/// How many words on each side of a number are near it.
const NEAR_WORDS: usize = 4;

impl TypedNumbers {
    /// The numbers in prose, sentence by sentence.
    pub(crate) fn sentences(&self) -> impl Iterator<Item = &[ProseNumber]> {
        self.prose
            .chunk_by(|one, other| one.sentence_start == other.sentence_start)
    }

    /// Those of the document whose main file is `main`. `search` is where `\input` looks.
    pub(crate) fn read(main: &Path, search: &[PathBuf]) -> Self {
        Self::of(&WholeSource::read(main, search))
    }

    fn of(source: &WholeSource) -> Self {
        let printed = PrintedText::of(&source.code);
        let numbers = numbers::find(source, &printed);
        let tables = tables::find(&source.code, &printed, &numbers);
        let mut is_in_table = vec![false; numbers.len()];
        for cell in tables.iter().flat_map(|table| &table.cells) {
            is_in_table[cell.number] = true;
        }
        let in_prose = numbers
            .iter()
            .enumerate()
            .filter(|(index, _)| !is_in_table[*index]);
        let prose = in_prose.map(|(index, number)| {
            let at = printed.place_in_prose(number.offset);
            let sentence = printed.sentence_around(at);
            let before = printed.label(sentence.start..at).words;
            let after = printed.label(at..sentence.end).words;
            let near = [
                &before[before.len().saturating_sub(NEAR_WORDS)..],
                &after[..after.len().min(NEAR_WORDS + 1)],
            ];
            ProseNumber {
                number: index,
                sentence_start: sentence.start,
                near: near.map(|words| Label::from_words(words.to_vec())),
                may_be_quoted: source
                    .code
                    .get(sentence.clone())
                    .is_some_and(|code| OTHER_WORK.is_match(code)),
                sentence: printed.label(sentence),
            }
        });
        Self {
            prose: prose.collect(),
            missing_parts: source.missing_parts(),
            numbers,
            tables,
        }
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use texkiln_testing::fuzz;

    pub(crate) fn paper(preamble: &str, body: &str) -> TypedNumbers {
        let text = format!(
            "\\documentclass[11pt]{{a}}{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}} 99"
        );
        TypedNumbers::of(&WholeSource::of_text("m.tex".as_ref(), &text, &[]))
    }

    fn typed(body: &str) -> Vec<String> {
        paper("", body)
            .numbers
            .into_iter()
            .map(|number| number.typed)
            .collect()
    }

    #[test]
    fn lengths_labels_options_and_names_are_no_numbers() {
        let body = r"\vspace{3mm}\includegraphics[width=0.5\linewidth]{f1} \cite[p.~4]{a2020}\label{t:3} ResNet-50, F1, $x_1^2$,
            \vskip 2cm \own{3pt} \\[2pt] \textcolor{red!50}{7.5} v1.2.3 % 8
            \begin{minipage}{0.4\textwidth}\[ 9 \]\begin{tikzpicture}\draw (1,2);\end{tikzpicture}\iffalse 5\fi \val{a1} $2x$";
        assert_eq!(typed(body), ["7.5"]);
    }

    #[test]
    fn no_mixture_of_markup_and_wide_letters_is_too_much() {
        fuzz::fuzz(&fuzz::LATEX, |text, _| {
            let table = format!(r"\begin{{tabular}}{{lr}}{text}\end{{tabular}}");
            paper(text, &format!("{table}{text}"));
        });
        assert_eq!(typed(r"\caption[森林图]{森林图 0.5}"), ["0.5"]);
    }

    #[test]
    fn signs_groups_and_powers_belong_to_their_number() {
        let body = r"$-0.5$, 3--4, 1{,}234 of 12,000; $84.3_{\pm 0.2}$, \num{1e-3}, $2.5\times10^{-4}$, 5ms, $-$7.";
        assert_eq!(
            typed(body),
            [
                "-0.5", "3", "4", "1,234", "12,000", "84.3", "0.2", "1e-3", "2.5e-4", "5", "-7"
            ]
        );
    }

    #[test]
    fn an_exponent_may_have_markup_around_its_parts() {
        let body =
            r"1.57e{-4}, $2e{-}3$, 3e$-$5, $4\mathrm{e}{-6}$, $5\text{e-}7$, $6\text{e-8}$, 7e--9.";
        assert_eq!(
            typed(body),
            ["1.57e-4", "2e-3", "3e-5", "4e-6", "5e-7", "6e-8", "7e-9"]
        );
    }

    #[test]
    fn a_number_in_a_macro_has_the_sentence_of_its_use() {
        let found = paper(
            r"\newcommand\acc{84.3}\newcommand\unused{5}\renewcommand\arraystretch{1.2}",
            r"Before. The CNN has \acc\%.",
        );
        assert_eq!(found.numbers.len(), 1);
        assert!(found.prose[0].sentence.joined.starts_with("thecnnhas"));
    }

    #[test]
    fn a_cell_has_the_headings_that_span_it_and_the_label_of_its_group() {
        let body = r"\begin{tabular}{llrr} & & \multicolumn{2}{c}{Test}\\ Set & Model & Acc & Loss\\ \midrule
            \multirow{2}{*}{A} & cnn & 1.5 & 2.5\\ & rnn & \textbf{3.5} $\pm$ 0.1 & 4.5\\ \end{tabular}";
        let table = &paper("", body).tables[0];
        let cell = &table.cells[3];
        let labels = |axis: usize| {
            Vec::from_iter(
                table.lines[axis][cell.lines[axis]]
                    .labels
                    .iter()
                    .map(|label| label.joined.as_str()),
            )
        };
        assert_eq!(
            [labels(0), labels(1)],
            [vec!["a", "rnn"], vec!["test", "acc", "std"]]
        );
    }
}

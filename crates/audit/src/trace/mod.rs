//! Tells the source of a number from chance.
//!
//! Evidence is counted in bits. A value that matches gives more the more digits it has. Each choice
//! that was needed to find it costs some: of a file, a row, a column or a statistic. A choice costs
//! nothing if a label in the paper names it, or if a neighbour has made it already.

mod block;
mod dimensions;
mod doubt;
pub(crate) mod prose;
mod repeats;
pub(crate) mod rivals;
mod tables;

use crate::data::facts::Facts;
use crate::data::sets::DataSource;
use crate::paper::TypedNumbers;

/// A source for a typed number.
#[derive(Clone)]
pub(crate) struct Trace {
    pub source: DataSource,
    /// What the source gives.
    pub value: f64,
    /// The evidence for it, in bits.
    pub evidence: f32,
    /// Whether the paper's words bear it out well enough to report it, and to call its number stale.
    pub is_firm: bool,
    /// Whether they leave no choice of a row, a column or a statistic open, as a link needs, or a number that differs.
    pub is_certain: bool,
}

/// For each number of the paper, its source among `facts` if one can be told. `extra_cost` is that
/// of choosing these facts among others. A table is left out if each of its numbers `is_settled`.
pub(crate) fn all(
    paper: &TypedNumbers,
    facts: &Facts,
    extra_cost: f32,
    is_settled: &[bool],
) -> Vec<Option<Trace>> {
    let mut traces = vec![None; paper.numbers.len()];
    for (number, trace) in tables::trace(paper, facts, extra_cost, is_settled) {
        traces[number] = Some(trace);
    }
    prose::trace(paper, facts, extra_cost, &mut traces);
    traces
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::files::Nesting;
    use crate::data::frame::DataFrame;
    use crate::data::sets::SetPlan;
    use crate::paper::tests::paper;

    const CELLS: &str = "model,acc,loss\ncnn,0.8431,0.312\nrnn,0.7912,0.455\nmlp,0.7104,0.618";
    const RUNS: &str = "model,seed,acc\ncnn,1,0.841\ncnn,2,0.853\ncnn,3,0.849\nrnn,1,0.771\nrnn,2,0.792\nrnn,3,0.786";

    /// For each number, what its source gives at the precision typed, or `?`.
    fn traced(csv: &str, body: &str) -> Vec<String> {
        let mut frame = DataFrame::default();
        let names = csv.lines().next().unwrap().split(',');
        for line in csv.lines().skip(1) {
            names
                .clone()
                .zip(line.split(','))
                .for_each(|(name, cell)| frame.add(name, cell));
            frame.end_row();
        }
        let plan = SetPlan {
            name: "runs.csv".into(),
            files: Vec::new(),
            nesting: Nesting::Rows(Vec::new()),
            folder: None,
            joins_longer_lists: false,
        };
        let paper = paper("", body);
        let is_settled = vec![false; paper.numbers.len()];
        let traces = all(
            &paper,
            &Facts::of(&[(plan.into(), frame)]),
            0.0,
            &is_settled,
        )
        .into_iter()
        .zip(&paper.numbers);
        traces
            .map(|(trace, number)| trace.map_or("?".into(), |trace| number.spell(trace.value)))
            .collect()
    }

    fn table(rows: &str) -> String {
        format!(r"\begin{{tabular}}{{lrr}}{rows}\end{{tabular}}")
    }

    #[test]
    fn a_value_alone_is_no_source() {
        assert_eq!(
            traced(
                CELLS,
                "The room had 84.3 chairs. The CNN has an accuracy of 84.3\\%."
            ),
            ["?", "84.3"]
        );
        assert_eq!(traced(CELLS, "The RNN has an accuracy of 84.3\\%."), ["?"]);
        assert_eq!(
            traced(CELLS, &table(r"City & Rain\\ Oslo & 84.3\\ Rome & 12.5")),
            ["?", "?"]
        );
    }

    #[test]
    fn its_place_in_a_table_shows_the_source_of_a_wrong_number() {
        let rows = r"Model & Accuracy & Loss\\ CNN & 84.3 & 0.31\\ RNN & 78.0 & 0.46\\ Other \cite{a} & 50.5 & 0.99";
        assert_eq!(
            traced(CELLS, &table(rows)),
            ["84.3", "0.31", "79.1", "0.46", "?", "?"]
        );
    }

    #[test]
    fn neighbours_show_it_where_no_label_does_and_in_either_direction() {
        let rows = r" & Ours & Theirs & Old\\ Score & 0.843 & 0.791 & 0.710\\ Cost & 0.312 & 0.455 & 0.618";
        assert!(!traced(CELLS, &table(rows)).contains(&"?".to_owned()));
    }

    #[test]
    fn labels_alone_show_it_if_the_numbers_are_near() {
        assert_eq!(
            traced(CELLS, &table(r"Model & Acc\\ CNN & 83.0\\ RNN & 78.0")),
            ["84.3", "79.1"]
        );
        assert_eq!(
            traced(CELLS, &table(r"Model & Acc\\ CNN & 23.0\\ RNN & 18.0")),
            ["?", "?"]
        );
    }

    #[test]
    fn a_bound_and_a_level_of_confidence_are_no_results() {
        let rows = r"Model & Accuracy & Loss\\ CNN & 84.3 & $<$0.4\\ RNN & 79.1 & 0.46\\ MLP & 71.0 & 0.62";
        assert_eq!(traced(CELLS, &table(rows))[..2], ["84.3", "?"]);
        assert_eq!(traced(CELLS, r"The CNN's accuracy has a 84\% CI."), ["?"]);
    }

    #[test]
    fn each_row_of_a_table_may_have_a_source_of_its_own() {
        let rows = r"Quantity & Value\\ Loss of the RNN & 0.455\\ Rain & 12.5";
        assert_eq!(traced(CELLS, &table(rows)), ["0.455", "?"]);
    }

    #[test]
    fn the_mean_of_truth_values_is_a_share() {
        let rows = (0..70).map(|row| {
            format!(
                "\n{},{}",
                ["cnn", "rnn"][row % 2],
                row % 3 == 0 || row % 10 == 2
            )
        });
        let csv = String::from_iter(["model,correct".to_owned()].into_iter().chain(rows));
        assert_eq!(
            traced(&csv, &table(r"Model & Correct\\ CNN & 48.57\\ RNN & 34.29")),
            ["48.57", "34.29"]
        );
    }

    #[test]
    fn rows_of_text_alone_are_counted() {
        let kinds = [("anger", 31), ("joy", 15), ("fear", 9)];
        let rows = kinds.map(|(kind, count)| format!("\n{kind},some words").repeat(count));
        let csv = format!("kind,text{}", rows.concat());
        assert_eq!(
            traced(&csv, &table(r"Kind & n\\ Anger & 31\\ Joy & 15\\ Fear & 9")),
            ["31", "15", "9"]
        );
    }

    #[test]
    fn a_size_in_prose_is_no_rounded_result() {
        let rows =
            r"Model & Accuracy & Loss\\ CNN & 84.3 & 0.31\\ RNN & 79.1 & 0.46\\ MLP & 71.0 & 0.62";
        let body = format!("The CNN has layers of 120 and 84 units. {}", table(rows));
        assert_eq!(traced(CELLS, &body)[..2], ["?", "?"]);
        let settings = "model,batch_size\ncnn,128\nrnn,128";
        assert_eq!(
            traced(
                settings,
                "It has batch normalization, and its widths are 64, 128 and 256."
            ),
            ["?"; 3]
        );
        assert_eq!(traced(settings, "We use a batch size of 128."), ["128"]);
    }

    #[test]
    fn means_deviations_counts_and_the_best_are_found() {
        let rows = r"Model & Accuracy\\ CNN & $84.8 \pm 0.6$\\ RNN & $78.3 \pm 1.1$";
        assert_eq!(traced(RUNS, &table(rows)), ["84.8", "0.6", "78.3", "1.1"]);
        let prose = r"We made 6 runs. The mean accuracy of the RNN is $78.3 \pm 1.1$. The best accuracy is 85.3\%.";
        assert_eq!(traced(RUNS, prose), ["6", "78.3", "1.1", "85.3"]);
    }
}

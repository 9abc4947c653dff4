//! Sets the plot points and table rows typed into a manuscript against the computed ones.

use crate::pattern;
use baskets::Solution;
use std::path::Path;
use texkiln::Diagnostic;

/// A warning for each wrong point or row, in the order of `code`, which holds no comments.
pub fn disagreements(code: &str, file: &Path) -> Vec<Diagnostic> {
    let mut found: Vec<(usize, Diagnostic)> = wrong_points(code);
    found.extend(wrong_rows(code));
    found.sort_by_key(|(offset, _)| *offset);
    found
        .into_iter()
        .map(|(offset, warning)| warning.at(file, 1 + code[..offset].matches('\n').count()))
        .collect()
}

fn solve(digits: &str) -> Option<Solution> {
    digits.parse().ok().map(baskets::solve)
}

fn wrong_points(code: &str) -> Vec<(usize, Diagnostic)> {
    let point = pattern(r"\(\s*(\d+)\s*,\s*(\d+)\s*\)");
    let mut found = Vec::new();
    for list in pattern(r"coordinates\s*\{[^}]*\}").find_iter(code) {
        // A list with a fraction in it is some other curve.
        let is_of_whole_numbers = !list.as_str().contains('.');
        for typed in point
            .captures_iter(list.as_str())
            .filter(|_| is_of_whole_numbers)
        {
            let Some(Solution { fruit, nmax, .. }) = solve(&typed[1]) else {
                continue;
            };
            if typed[2].parse() != Ok(nmax) {
                let message = format!(
                    "the plot point for N = {fruit} is typed as {}, but n_max is {nmax}",
                    &typed[2]
                );
                let offset = list.start() + typed.get(0).map_or(0, |whole| whole.start());
                found.push((offset, Diagnostic::warning(message).culprit(&typed[0])));
            }
        }
    }
    found
}

/// A row is, once or twice over: N, the bound, the baskets, the apples, the efficiency, the pears.
fn wrong_rows(code: &str) -> Vec<(usize, Diagnostic)> {
    let markup = pattern(r"\\(?:text)?color\s*\{[^}]*\}|\\(?:l|c)?dots|\\[A-Za-z]+|\\[{}]|[{}$\s]");
    let is_number = |cell: &String| cell.parse::<f64>().is_ok();
    let mut found = Vec::new();
    for row in pattern(r"(?m)^[^\n&]*(?:&[^\n&]*){5,}").find_iter(code) {
        let plain = |cell: &str| {
            let keep_dots = |found: &regex_lite::Captures| {
                if found[0].ends_with("dots") {
                    "…"
                } else {
                    ""
                }
            };
            markup
                .replace_all(cell.split(r"\\").next().unwrap_or(cell), keep_dots)
                .into_owned()
        };
        let cells: Vec<String> = row.as_str().split('&').map(plain).collect();
        for cells in cells
            .chunks_exact(6)
            .filter(|cells| cells[..5].iter().all(is_number))
        {
            let Some(solution) = solve(&cells[0]) else {
                continue;
            };
            let faults = faults_of_row(&solution, cells);
            if !faults.is_empty() {
                let message = format!(
                    "the table row for N = {} has {}",
                    solution.fruit,
                    faults.join("; ")
                );
                found.push((row.start(), Diagnostic::warning(message)));
            }
        }
    }
    found
}

fn faults_of_row(solution: &Solution, cells: &[String]) -> Vec<String> {
    let numbers = [
        ("bound", solution.bound),
        ("n_max", solution.nmax as f64),
        ("apples", solution.apples as f64),
        ("efficiency", solution.efficiency),
    ];
    let mut faults: Vec<String> = Vec::new();
    for ((name, right), typed) in numbers.into_iter().zip(&cells[1..]) {
        let decimals = typed
            .split_once('.')
            .map_or(0, |(_, fraction)| fraction.len());
        // Either rounding of a tie is right.
        let slack = 0.500_001 / 10f64.powi(decimals as i32);
        if typed
            .parse::<f64>()
            .is_ok_and(|typed| (typed - right).abs() > slack)
        {
            faults.push(format!("{name} {typed}, not {right:.decimals$}"));
        }
    }
    let right: Vec<String> = solution
        .pears()
        .take(10_000)
        .map(|count| count.to_string())
        .collect();
    let right = right.join(",");
    let agrees = match cells[5].split_once('…') {
        Some((start, end)) => right.starts_with(start) && right.ends_with(end),
        None => right == cells[5],
    };
    faults.extend((!agrees).then(|| format!("pears {{{}}}, not {{{right}}}", cells[5])));
    faults
}

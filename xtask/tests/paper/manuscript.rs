//! A manuscript with the traits of the original: typed-in data, files that it lacks, a forgotten
//! `.bbl`.

use crate::fixture::{Copy, assert_has};
use texkiln_testing::pages;

const MANUSCRIPT: &str = r"\documentclass{article}
\usepackage[margin=1cm]{geometry}
\usepackage{booktabs,pgfplots}
\definecolor{applegreen}{RGB}{0,160,0}\definecolor{pearamber}{RGB}{220,160,0}
\definecolor{basketbrown}{RGB}{120,80,40}\definecolor{accentred}{RGB}{200,0,0}
\begin{document}
As shown in \cite{euler}.
\begin{tikzpicture}\begin{axis}[height=4cm]
  \addplot table[x=N, y=nmax] {nmax_perfect.csv};
  \addplot coordinates {(60,10) (66,12)
    % (70,1)
    (77,7) (78,13)};
\end{axis}\end{tikzpicture}

\begin{tabular}{*{12}{l}}\toprule
  6 & 4.0 & 3 & 2 & 0.75 & $\{0,1,5\}$ & 7 & 4.3 & 1 & 7 & 0.23 & $\{7\}$ \\
  8 & 4.5 & 2 & 2 & 0.88 & $\{0,1,2,5\}$ & 9 & 4.8 & 3 & 3 & 0.63 & $\{0,1,8\}$ \\
  %ROWS
\bottomrule\end{tabular}

\noindent\begin{tikzpicture}\input{closing_baskets.tex}\end{tikzpicture}
\end{document}
";
const BUILD: [&str; 5] = [
    "paper",
    "--manuscript",
    "their folder/draft.tex",
    "--message-format",
    "short",
];

#[test]
fn a_manuscript_builds_unedited_against_our_data_and_is_audited() {
    let copy = Copy::new();
    let files = [
        (
            "their folder/closing_baskets.tex",
            r"\node {Their own drawing};",
        ),
        (
            "their folder/draft.bbl",
            r"\begin{thebibliography}{1}\bibitem{euler} Introductio.\end{thebibliography}",
        ),
        ("their folder/draft.tex", MANUSCRIPT),
    ];
    files
        .iter()
        .for_each(|(file, content)| copy.write(file, content));
    insta::assert_snapshot!(copy.succeeds(&BUILD));
    let text = || pages::text(&copy.path("build/manuscript/draft.pdf"));
    assert_has(&text(), &["shown in [1]", "Introductio", "24 pears"]);
    assert!(!text().contains("Their own"));
    assert_eq!(
        std::fs::read_dir(copy.path("their folder"))
            .unwrap()
            .count(),
        files.len()
    );
    files
        .iter()
        .for_each(|(file, content)| assert_eq!(copy.read(file), *content));

    let swapped = MANUSCRIPT
        .replace("%ROWS", r"\input{table_rows}")
        .replace("nmax_perfect", "nmax_200");
    copy.write("their folder/draft.tex", &swapped);
    copy.succeeds(&BUILD);
    assert_has(&text(), &["100 14.7 10 10 0.68"]);
    copy.write(
        "their folder/draft.tex",
        &MANUSCRIPT.replace("As shown", r"\oops"),
    );
    assert_has(
        &copy.fails(&BUILD),
        &["their folder/draft.tex:7: undefined command"],
    );
}

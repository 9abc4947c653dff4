//! The commands and environments that are known to be harmless to a figure further on.
//!
//! Whatever is not listed here counts as able to change anything. So a gap costs time, and never a page.

use std::collections::HashSet;
use std::sync::LazyLock;

type Words = LazyLock<HashSet<&'static str>>;

fn words(list: &'static str) -> HashSet<&'static str> {
    list.split_whitespace().collect()
}

/// Commands that only set text, or that change counters, labels and marks, which a cached figure never reads.
pub static TEXT: Words = LazyLock::new(|| {
    words(
        "part chapter section subsection subsubsection paragraph subparagraph caption subcaption captionof item par
        label ref pageref eqref autoref cref Cref crefrange Crefrange nameref subref vref hyperref href url nolinkurl
        cite citep citet Citet Citep citealp citealt citeauthor citeyear citeyearpar citenum nocite textcite Textcite
        parencite autocite footcite fullcite onlinecite bibitem newblock index nomenclature gls Gls glspl Glspl acrshort
        acrlong acrfull ac acs acl acf acp footnote footnotemark footnotetext marginpar thanks and
        emph textbf textit textsl textsc textsf texttt textrm textup textmd textnormal textcolor textsuperscript
        textsubscript underline enquote text mbox makebox fbox framebox parbox raisebox resizebox scalebox rotatebox
        centerline subfloat subfigure subcaptionbox adjustbox ensuremath texorpdfstring includegraphics verb lstinline
        noindent indent newline linebreak pagebreak nopagebreak newpage clearpage cleardoublepage FloatBarrier
        smallskip medskip bigskip vspace hspace vfill hfill hfil vfil quad qquad enspace thinspace xspace phantom
        hphantom vphantom rule strut ldots dots cdots textellipsis today LaTeX LaTeXe TeX S P dag ddag copyright pounds
        textdegree textendash textemdash textbackslash textasciitilde textasciicircum textless textgreater textbar
        textquotedbl textregistered texttrademark textbullet slash ss ae AE oe OE aa AA o O l L i j c d b H k r t u v
        hline cline toprule midrule bottomrule cmidrule addlinespace multicolumn multirow tabularnewline endhead
        tableofcontents listoffigures listoftables bibliography bibliographystyle printbibliography printindex
        frametitle framesubtitle alert qed qedhere protect relax val num SI si qty unit ang",
    )
});

/// Declarations that last to the end of their group, and whose effect ends there.
pub static SETTINGS: Words = LazyLock::new(|| {
    words(
        "centering raggedright raggedleft tiny scriptsize footnotesize small normalsize large Large LARGE huge Huge
        bfseries mdseries itshape slshape scshape upshape sffamily ttfamily rmfamily normalfont em bf it sc sf tt rm
        color boldmath unboldmath sloppy",
    )
});

/// Lengths that text commands take as arguments. Anywhere else they may be assigned to.
pub static LENGTHS: Words =
    LazyLock::new(|| words("linewidth textwidth columnwidth textheight baselineskip hsize fill"));

/// Commands that typeset their arguments as they stand, so that a figure inside can be cached.
pub static BOXES: Words = LazyLock::new(|| {
    words(
        "mbox makebox fbox framebox parbox raisebox resizebox scalebox rotatebox centerline subfloat subfigure \
           subcaptionbox adjustbox multicolumn vcenter hbox vbox text textcolor emph frame only onslide uncover visible",
    )
});

pub static TEXT_ENVIRONMENTS: Words = LazyLock::new(|| {
    words(
        "document abstract figure table subfigure subtable wrapfigure wraptable sidewaysfigure sidewaystable SCfigure
        minipage center flushleft flushright quote quotation verse itemize enumerate description tabular tabularx
        longtable threeparttable adjustbox thebibliography verbatim lstlisting comment subequations widetext
        theorem lemma proposition corollary definition remark example proof conjecture claim
        frame block alertblock exampleblock columns column acknowledgments acks keywords IEEEkeywords",
    )
});

pub static MATH_ENVIRONMENTS: Words =
    LazyLock::new(|| words("math displaymath equation align alignat flalign gather multline eqnarray IEEEeqnarray"));

pub static PICTURES: Words = LazyLock::new(|| words("tikzpicture pgfpicture tikzcd circuitikz forest quantikz"));

/// Commands that fail if their name is taken, so that what they define is new.
pub static NEW_COMMANDS: Words = LazyLock::new(|| words("newcommand NewDocumentCommand DeclareMathOperator"));
pub static NEW_ENVIRONMENTS: Words = LazyLock::new(|| words("newenvironment NewDocumentEnvironment newtheorem"));

/// Whether a command may give another a new meaning.
pub fn redefines(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    ["def", "let"].iter().any(|end| name.ends_with(end))
        || ["renew", "declare", "provide"].iter().any(|start| name.starts_with(start))
}

/// Whether a word, in a command or a key, speaks of an effect that outlasts its group.
pub fn is_global(text: &str) -> bool {
    ["global", "gdef", "xdef", "gappto", "xappto", "_gset", "\\pgfdeclare", "aftergroup"]
        .iter()
        .any(|word| text.contains(word))
}

/// Whether a command that the author did not define may depend on labels, citations or the page.
pub fn reads_its_place(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    ["ref", "cite", "gls", "acr", "total", "pagegoal", "inputlineno", "elapsed", "jobname", "prevdepth", "lastskip"]
        .iter()
        .any(|part| name.contains(part) && !name.starts_with("pgf") && !name.starts_with("reflect"))
        || ["ac", "acs", "acl", "acf", "acp"].contains(&name.as_str())
}

/// Whether a command may print a counter.
pub fn reads_a_counter(name: &str) -> bool {
    ["value", "arabic", "roman", "Roman", "alph", "Alph"].contains(&name)
        || name.starts_with("c@")
        || (name.starts_with("the") && name != "theta")
}

/// Whether a command may act at once on what it is given, and keep the outcome.
pub fn evaluates(name: &str) -> bool {
    ["if", "edef", "xdef", "set", "addto", "advance", "pgfmath", "sbox", "savebox", "protected@"]
        .iter()
        .any(|start| name.starts_with(start))
}

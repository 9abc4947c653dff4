//! What texkiln knows about TeX's commands and environments: one table, and a few rules on their
//! names.
//!
//! A command that is not in the table counts as able to change anything.

use std::collections::HashMap;
use std::sync::LazyLock;

/// Something that a command or an environment is known to do. One may have several roles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Its argument names a file.
    Reads(Reads),
    /// It starts a new page before and after the file that it reads.
    StartsPage,
    /// arXiv's scan of a submission counts its argument as the use of a file.
    SeenByArxiv,
    /// It only sets text, or changes counters, labels and marks, which a cached figure never reads.
    Text,
    /// A declaration whose effect ends with its group.
    Setting,
    /// A length that text commands take as an argument. Anywhere else it may be assigned to.
    Length,
    /// It sets its arguments as they stand, so that a figure inside can be cached.
    Box,
    TextEnvironment,
    MathEnvironment,
    PictureEnvironment,
    /// It starts a path, which runs to the next `;`.
    TikzPath,
    /// It defines a command, and fails if the name is taken.
    NewCommand,
    /// It defines an environment, and fails if the name is taken.
    NewEnvironment,
    /// It puts the name of a command together, which can then be any.
    BuildsName,
    /// The command after it is assigned to globally.
    AssignsGlobally,
    /// It may stand between `\global` and the command that is assigned to.
    PartOfAssignment,
    /// A macro that anything may overwrite, and that nothing reads afterwards.
    Scratch,
    PrintsCounter,
    /// It prints an acronym in full or short, depending on whether it came before.
    Acronym,
    /// A text command whose arguments are, or begin with, lengths and numbers.
    Calculates,
    /// Its arguments are printed later, as text.
    PrintsArguments,
    VerbatimEnvironment,
    /// Its first argument names a new verbatim environment.
    DefinesVerbatim,
    /// It takes verbatim text.
    Verbatim(Verbatim),
    /// The character in its argument starts and ends verbatim text from then on.
    MakesShortVerb,
    /// The same for the character after its options.
    MakesShortListing,
    /// Its first argument is the name of a label, a counter, a colour or the like.
    TakesName,
    /// A conditional of TeX's own, after which come the things that it compares.
    TestsOperands,
    /// This many of its first arguments in braces are settings, and print nothing.
    Settings(usize),
    /// Its rows and cells make a table.
    TableEnvironment,
}

/// What a command does with the file that it names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reads {
    /// Reads it as TeX.
    Input,
    /// Reads it as TeX, with an `.aux` file of its own.
    Part,
    /// Chooses which parts are read.
    PartList,
    /// Reads the body of another document.
    Subfile,
    /// Reads it as TeX if it is there.
    InputIfExists,
    /// Reads it as TeX into one box, which may be cached.
    Figure,
    /// Takes a folder and a file. Names inside that file start from the folder.
    Import,
    /// The same, with the folder named from the one that is in force.
    SubImport,
    Package,
    Class,
    /// Sets an image, which texkiln may convert first.
    Graphics,
    /// Prints its text as it stands.
    Listing,
    /// Hands it to BibTeX or biber.
    Database,
    /// Anything else, such as asking whether it exists.
    Other,
}

/// How the verbatim argument of a command is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verbatim {
    /// Between two of any character, after an optional star.
    Delimited,
    /// In braces or delimited, after options.
    AfterOptions,
    /// The same, after the name of a language in braces.
    AfterLanguage,
    /// In braces or delimited, unless it looks like part of a definition.
    Url,
    /// In braces, on one line.
    Braced,
}

/// Each role, with the commands that have it. Commands are without their backslash.
const TABLE: &[(Role, &str)] = &[
    // Commands that read a file.
    (Role::Reads(Reads::Input), "input"),
    (Role::Reads(Reads::Part), "include"),
    (Role::Reads(Reads::PartList), "includeonly"),
    (Role::Reads(Reads::Subfile), "subfile"),
    (Role::Reads(Reads::InputIfExists), "InputIfFileExists"),
    (Role::Reads(Reads::Figure), "cachedfigure"),
    (Role::Reads(Reads::Import), "import inputfrom includefrom"),
    (
        Role::Reads(Reads::SubImport),
        "subimport subinputfrom subincludefrom",
    ),
    (Role::Reads(Reads::Package), "usepackage RequirePackage"),
    (Role::Reads(Reads::Class), "documentclass LoadClass"),
    (Role::Reads(Reads::Graphics), "includegraphics"),
    (
        Role::Reads(Reads::Listing),
        "verbatiminput lstinputlisting VerbatimInput",
    ),
    (Role::Reads(Reads::Database), "bibliography addbibresource"),
    (
        Role::Reads(Reads::Other),
        "includepdf pgfimage IfFileExists",
    ),
    (Role::StartsPage, "include includefrom subincludefrom"),
    (
        Role::SeenByArxiv,
        "input include includegraphics includepdf usepackage RequirePackage documentclass
         LoadClass subfile addbibresource lstinputlisting InputIfFileExists",
    ),
    // Commands that cannot change a later figure. A gap here costs time, and never a page.
    (
        Role::Text,
        "part chapter section subsection subsubsection paragraph subparagraph caption subcaption
         captionof item par label ref pageref eqref autoref cref Cref crefrange Crefrange nameref
         subref vref hyperref href url nolinkurl cite citep citet Citet Citep citealp citealt
         citeauthor citeyear citeyearpar citenum nocite textcite Textcite parencite autocite
         footcite fullcite onlinecite bibitem newblock index nomenclature gls Gls glspl Glspl
         acrshort acrlong acrfull ac acs acl acf acp footnote footnotemark footnotetext marginpar
         thanks and emph textbf textit textsl textsc textsf texttt textrm textup textmd
         textnormal textcolor textsuperscript textsubscript underline enquote text mbox makebox
         fbox framebox parbox raisebox resizebox scalebox rotatebox centerline subfloat subfigure
         subcaptionbox adjustbox ensuremath texorpdfstring includegraphics verb lstinline
         noindent indent newline linebreak pagebreak nopagebreak newpage clearpage
         cleardoublepage FloatBarrier smallskip medskip bigskip vspace hspace vfill hfill hfil
         vfil quad qquad enspace thinspace xspace phantom hphantom vphantom rule strut ldots dots
         cdots textellipsis today LaTeX LaTeXe TeX S P dag ddag copyright pounds textdegree
         textendash textemdash textbackslash textasciitilde textasciicircum textless textgreater
         textbar textquotedbl textregistered texttrademark textbullet slash ss ae AE oe OE aa AA
         o O l L i j c d b H k r t u v hline cline toprule midrule bottomrule cmidrule
         addlinespace multicolumn multirow tabularnewline endhead tableofcontents listoffigures
         listoftables bibliography bibliographystyle printbibliography printindex frametitle
         framesubtitle alert qed qedhere protect relax val valof num SI si qty unit ang",
    ),
    (
        Role::Setting,
        "centering raggedright raggedleft tiny scriptsize footnotesize small normalsize large
         Large LARGE huge Huge bfseries mdseries itshape slshape scshape upshape sffamily
         ttfamily rmfamily normalfont em bf it sc sf tt rm color boldmath unboldmath sloppy",
    ),
    (
        Role::Length,
        "linewidth textwidth columnwidth textheight baselineskip hsize fill",
    ),
    (
        Role::Box,
        "mbox makebox fbox framebox parbox raisebox resizebox scalebox rotatebox centerline
         subfloat subfigure subcaptionbox adjustbox multicolumn vcenter hbox vbox text textcolor
         emph frame only onslide uncover visible",
    ),
    (
        Role::TextEnvironment,
        "document abstract figure table subfigure subtable wrapfigure wraptable sidewaysfigure
         sidewaystable SCfigure minipage center flushleft flushright quote quotation verse
         itemize enumerate description tabular tabularx longtable threeparttable adjustbox
         thebibliography verbatim lstlisting comment subequations widetext theorem lemma
         proposition corollary definition remark example proof conjecture claim frame block
         alertblock exampleblock columns column acknowledgments acks keywords IEEEkeywords",
    ),
    (
        Role::MathEnvironment,
        "math displaymath equation align alignat flalign gather multline eqnarray IEEEeqnarray",
    ),
    // Pictures.
    (
        Role::PictureEnvironment,
        "tikzpicture pgfpicture tikzcd circuitikz forest quantikz",
    ),
    (
        Role::TikzPath,
        "draw fill filldraw node path shade shadedraw pic matrix",
    ),
    // Definitions and assignments.
    (
        Role::NewCommand,
        "newcommand NewDocumentCommand DeclareMathOperator",
    ),
    (
        Role::NewEnvironment,
        "newenvironment NewDocumentEnvironment newtheorem",
    ),
    (
        Role::BuildsName,
        "csname @nameuse csuse use UseName scantokens ifcsdef ifcsname",
    ),
    (
        Role::AssignsGlobally,
        "global gdef xdef g@addto@macro protected@xdef",
    ),
    (
        Role::PartOfAssignment,
        "let def edef advance long protected multiply divide",
    ),
    (
        Role::Scratch,
        "@gtempa @tempa @tempb @tempc @preamble if@ignore if@minipage if@endpe font@name
         glb@currsize curr@fontshape @arstrutbox @multicnt @multispan",
    ),
    (Role::PrintsCounter, "value arabic roman Roman alph Alph"),
    (Role::Acronym, "ac acs acl acf acp"),
    // What becomes of a number in an argument.
    (
        Role::Calculates,
        "vspace hspace rule raisebox resizebox scalebox rotatebox parbox makebox framebox
         adjustbox includegraphics multirow num SI qty ang label ref addlinespace begin",
    ),
    (
        Role::PrintsArguments,
        "title author date abstract twocolumn newcommand renewcommand",
    ),
    // Text that TeX takes as it stands.
    (
        Role::VerbatimEnvironment,
        "verbatim Verbatim BVerbatim LVerbatim SaveVerbatim spverbatim lstlisting minted alltt
         filecontents tcblisting luacode semiverbatim",
    ),
    (
        Role::DefinesVerbatim,
        "lstnewenvironment DefineVerbatimEnvironment newtcblisting CustomVerbatimEnvironment",
    ),
    (Role::Verbatim(Verbatim::Delimited), "verb"),
    (
        Role::Verbatim(Verbatim::AfterOptions),
        "Verb lstinline spverb",
    ),
    (Role::Verbatim(Verbatim::AfterLanguage), "mintinline"),
    (Role::Verbatim(Verbatim::Url), "url"),
    (Role::Verbatim(Verbatim::Braced), "href nolinkurl path doi"),
    (Role::MakesShortVerb, "MakeShortVerb DefineShortVerb"),
    (Role::MakesShortListing, "lstMakeShortInline"),
    // What is no prose. A gap here costs `bundle` time, and never a page.
    (
        Role::TakesName,
        "begin end label ref pageref eqref autoref cref Cref cite citep citet nocite bibitem val valof
         color textcolor definecolor setcounter addtocounter pagestyle thispagestyle
         bibliographystyle newenvironment renewenvironment newtheorem newcounter",
    ),
    (
        Role::TestsOperands,
        "if ifx ifcat ifnum ifdim ifodd ifcase ifdefined ifcsname ifvoid ifhbox ifvbox ifeof
         iffontchar",
    ),
    // Which numbers are the paper's own. A gap here costs `audit` a needless `unknown`.
    (
        Role::Settings(1),
        "vspace hspace cline cmidrule cdashline hhline rowcolor cellcolor columncolor colorbox url doi
         nolinkurl href scalebox raisebox rotatebox parbox adjustbox phantom hphantom linespread
         setstretch tablewidth tablecolumns tablenum tablenotemark tnote footnotemark index
         textsuperscript textsubscript affil altaffiltext inst orcid date hypersetup captionsetup
         sisetup tikzset pgfplotsset lstset epsscale plotone noalign tabletypesize enlargethispage",
    ),
    (
        Role::Settings(2),
        "multicolumn multirow resizebox rule setlength addtolength setcounter addtocounter fontsize
         fcolorbox plottwo",
    ),
    (Role::Settings(3), "definecolor specialrule rowcolors"),
    (
        Role::TableEnvironment,
        "tabular tabularx tabulary longtable xltabular supertabular tabu tblr longtblr NiceTabular
         deluxetable",
    ),
];

fn roles(name: &str) -> &'static [Role] {
    static BY_NAME: LazyLock<HashMap<&str, Vec<Role>>> = LazyLock::new(|| {
        let mut by_name: HashMap<&str, Vec<Role>> = HashMap::new();
        for (role, names) in TABLE {
            for name in names.split_whitespace() {
                by_name.entry(name).or_default().push(*role);
            }
        }
        by_name
    });
    BY_NAME.get(name).map_or(&[], Vec::as_slice)
}

/// Whether the table gives this command or environment this role.
pub fn has_role(name: &str, role: Role) -> bool {
    roles(name).contains(&role)
}

/// What the command does with a file, if it names one.
pub fn reads(name: &str) -> Option<Reads> {
    roles(name).iter().find_map(|role| match role {
        Role::Reads(reads) => Some(*reads),
        _ => None,
    })
}

/// How many of the command's first arguments in braces print nothing.
pub fn settings(name: &str) -> usize {
    let listed = (1..=3).rfind(|count| has_role(name, Role::Settings(*count)));
    let lower = name.to_ascii_lowercase();
    let takes_key =
        has_role(name, Role::TakesName) || lower.contains("cite") || lower.ends_with("ref");
    listed.unwrap_or(usize::from(takes_key || reads(name).is_some()))
}

/// How the command's verbatim argument is written, if it has one.
pub fn verbatim(name: &str) -> Option<Verbatim> {
    roles(name).iter().find_map(|role| match role {
        Role::Verbatim(verbatim) => Some(*verbatim),
        _ => None,
    })
}

/// Whether a command loads a class, a package, a library of TikZ or a theme of beamer.
pub fn loads_code(name: &str) -> bool {
    matches!(reads(name), Some(Reads::Class | Reads::Package))
        || (name.starts_with("use") && (name.ends_with("library") || name.ends_with("theme")))
}

/// Whether a command may give another a new meaning.
pub fn redefines(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    ["def", "let"].iter().any(|end| name.ends_with(end))
        || ["renew", "declare", "provide"]
            .iter()
            .any(|start| name.starts_with(start))
}

/// Whether a word, in a command or a key, speaks of an effect that outlasts its group.
pub fn is_global(text: &str) -> bool {
    [
        "global",
        "gdef",
        "xdef",
        "gappto",
        "xappto",
        "_gset",
        "\\pgfdeclare",
        "aftergroup",
    ]
    .iter()
    .any(|word| text.contains(word))
}

/// Whether a command that the author did not define may depend on labels, citations or the page.
pub(crate) fn reads_its_place(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    [
        "ref",
        "cite",
        "gls",
        "acr",
        "total",
        "pagegoal",
        "inputlineno",
        "elapsed",
        "jobname",
        "prevdepth",
        "lastskip",
    ]
    .iter()
    .any(|part| name.contains(part) && !name.starts_with("pgf") && !name.starts_with("reflect"))
        || has_role(&name, Role::Acronym)
}

/// Whether a command may depend on how much text has come before it. One that takes the name of a
/// counter may be given `page`.
pub(crate) fn may_read_page(name: &str) -> bool {
    has_role(name, Role::PrintsCounter)
        || [
            "page",
            "total",
            "inputlineno",
            "elapsed",
            "prevdepth",
            "lastskip",
            "linenumber",
        ]
        .iter()
        .any(|part| name.contains(part))
}

/// Whether a command may print a counter.
pub(crate) fn reads_a_counter(name: &str) -> bool {
    has_role(name, Role::PrintsCounter)
        || name.starts_with("c@")
        || (name.starts_with("the") && name != "theta")
}

/// Whether a command may act at once on what it is given, and keep the outcome.
pub(crate) fn evaluates(name: &str) -> bool {
    [
        "if",
        "edef",
        "xdef",
        "set",
        "addto",
        "advance",
        "pgfmath",
        "sbox",
        "savebox",
        "protected@",
    ]
    .iter()
    .any(|start| name.starts_with(start))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_command_has_a_role_twice_or_reads_files_in_two_ways() {
        for name in TABLE.iter().flat_map(|(_, names)| names.split_whitespace()) {
            let kinds: std::collections::HashSet<_> =
                roles(name).iter().map(std::mem::discriminant).collect();
            assert_eq!(kinds.len(), roles(name).len(), "{name}");
        }
    }

    #[test]
    fn whatever_arxiv_sees_or_starts_a_page_reads_a_file() {
        let rows = TABLE
            .iter()
            .filter(|(role, _)| [Role::SeenByArxiv, Role::StartsPage].contains(role));
        for name in rows.flat_map(|(_, names)| names.split_whitespace()) {
            assert!(reads(name).is_some(), "{name}");
        }
    }

    #[test]
    fn names_that_only_look_like_references_do_not_read_their_place() {
        assert!(["pageref", "citep", "acs"].into_iter().all(reads_its_place));
        assert!(
            !["reflectbox", "pgfrefstep", "acute"]
                .into_iter()
                .any(reads_its_place)
        );
        assert!(reads_a_counter("thesection") && !reads_a_counter("theta"));
    }
}

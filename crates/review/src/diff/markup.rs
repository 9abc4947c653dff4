//! The PDF of changes: the text marked by latexdiff, then changed figures before and after.

use super::unmarked;
use super::version::{TITLE_BLOCK, Version};
use std::path::Path;
use texkiln_base::diagnostic::{Diagnostic, Error, Result, counted};
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_base::process::{self, Input};
use texkiln_build::session::document::Document;
use texkiln_build::session::engine_choice::EngineChoice;
use texkiln_build::stages::pipeline::BuiltPaper;
use texkiln_build::stages::provenance::record::ItemKind;
use texkiln_build::stages::render::Rendered;
use texkiln_build::stages::typeset::{HeadStart, build};
use texkiln_exhibits::escape::escape;
use texkiln_protocol::ToTex;
use texkiln_syntax::source::{self, Source};

/// From the finest marking to the safest: latexdiff's markup can break a table or a formula.
const ATTEMPTS: [&[&str]; 4] = [
    &[],
    &["--math-markup=whole"],
    &[
        "--math-markup=whole",
        r"--config=PICTUREENV=(?:picture|tikzpicture|tabular|longtable|DIFnomarkup)[\w\d*@]*",
    ],
    // Coloured and not underlined, since an underline cannot hold some formulas and declarations.
    &[
        "--type=CFONT",
        "--math-markup=whole",
        r"--config=PICTUREENV=(?:picture|tikzpicture|tabular|longtable|DIFnomarkup)[\w\d*@]*",
    ],
];

/// TeX that shows a figure or an image as it is in one version. Pictures are copied to `folder`.
fn exhibit(version: &Version, name: &str, folder: &Path, paper: &Document) -> Result<String> {
    let figure = version.item(ItemKind::Figure, name);
    let Some(file) = figure.map_or(
        version.provenance.files.contains_key(name).then_some(name),
        |figure| figure.picture.as_deref(),
    ) else {
        let inline = figure.map(|_| version.inlined(&format!("\\input{{{name}}}")));
        // An old point layer cannot be drawn from today's data.
        let shown = inline.map(|tex| {
            if tex.contains(r"\texkilnpoints") {
                "(not cached, so not shown)".to_owned()
            } else {
                tex
            }
        });
        return Ok(shown.unwrap_or("(none)".to_owned()));
    };
    let file = version.root.join(file);
    let keep = |file: &Path, content: &[u8]| -> Result<String> {
        let copy = folder.join(format!(
            "{}.{}",
            files::short_hash_of(content),
            files::extension(file)
        ));
        store::write(&copy, content)
            .map(|()| files::with_slashes(&files::route(&copy, &paper.folder)))
    };
    let picture = if files::extension(&file) == "tex" {
        let mut replay = files::read_lossy(&file);
        for layer in files::entries(&files::parent(&file).with_file_name("support"))
            .iter()
            .filter(|layer| layer.is_file())
        {
            replay = replay.replace(&files::name(layer), &keep(layer, &files::read(layer)?)?);
        }
        ToTex::Replay(keep(&file, replay.as_bytes())?).to_string()
    } else {
        // The first release kept a figure as a PDF with this margin.
        let margin = if figure.is_some() { 144 } else { 0 };
        format!(
            r"\includegraphics[trim={margin} {margin} {margin} {margin}]{{{}}}",
            keep(&file, &files::read(&file)?)?
        )
    };
    const SHRINK_TO_FIT: &str = concat!(
        r"\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi",
        r"\ifdim\ht0>.4\textheight\sbox0{\resizebox{!}{.4\textheight}{\usebox0}}\fi",
    );
    Ok(format!(r"\sbox0{{{picture}}}{SHRINK_TO_FIT}\usebox0"))
}

/// TeX that shows the lines of a source that were taken out and put in.
fn changed_lines(versions: [&Version; 2], name: &str) -> String {
    let [before, after] = versions.map(|version| files::read_lossy(&version.root.join(name)));
    unmarked::listing(
        &format!("Changed source {name}"),
        &unmarked::all_changes(&before, &after),
    )
}

/// `text` with an `appendix` after its last page.
fn with_appendix(mut text: String, appendix: &str) -> String {
    let code = source::code(&text);
    let end = source::commands(&code).find(|command| command.is("end", "document"));
    if let Some(end) = end.filter(|_| !appendix.is_empty()) {
        text.insert_str(end.start, &format!("\\clearpage\\ifdefined\\onecolumngrid\\onecolumngrid\\else\\onecolumn\\fi\n{appendix}"));
        text.insert_str(
            source::preamble_end(&code).unwrap_or(0),
            r"\usepackage{graphicx,color}",
        );
    }
    text
}

/// Typesets `text` in place of `paper`. It may have as many errors as today's version has.
fn typeset(today: &BuiltPaper, paper: &Document, folder: &Path, text: &str) -> Result<()> {
    // Under the paper's own name, so that a hand-kept list of references still belongs to it.
    let main = folder.join(files::name(&paper.main));
    store::write(&main, text)?;
    if paper.main.with_extension("bbl").exists() && !paper.main.with_extension("blg").exists() {
        store::copy(
            &paper.main.with_extension("bbl"),
            &main.with_extension("bbl"),
        )?;
    }
    let document = Document {
        source: Source::read(&main)?,
        main,
        ..paper.clone()
    };
    let built = build::build(&today.rendered, document, HeadStart::none())?;
    let is_worse = built.record.errors.len() > today.typeset.main.record.errors.len();
    Error::unless_empty(if is_worse {
        built.record.errors
    } else {
        Vec::new()
    })
}

/// `texts` are the two versions as one file each. `sources` are the changed files that those do not
/// show. Returns what the reader should be told of the marks.
pub(crate) fn write(
    today: &BuiltPaper,
    versions: [&Version; 2],
    texts: [String; 2],
    pictures: &[String],
    sources: &[String],
    pdf: &Path,
) -> Result<Option<String>> {
    let rendered = &today.rendered;
    let session = &*rendered.session;
    let folder = session.cache_folder().join("changes");
    store::empty_folder(&folder)?;
    let paper = Document::paper(session)?;
    let paper = Document {
        cache_name: "diff".to_owned(),
        pdf: pdf.to_owned(),
        is_lenient: true,
        keeps_going: true,
        is_plain: true,
        engine: EngineChoice::Given(paper.engine.engine()),
        ..paper
    };
    ["old.tex", "new.tex"]
        .iter()
        .zip(&texts)
        .try_for_each(|(name, text)| store::write(&folder.join(name), text))?;
    let of_sources: String = sources
        .iter()
        .map(|name| changed_lines(versions, name))
        .collect();
    let mut appendix = of_sources.clone();
    for name in pictures {
        let [before, after] = versions.map(|version| exhibit(version, name, &folder, &paper));
        let name = escape(name);
        appendix += &format!(
            "\\clearpage\\noindent\\textbf{{Changed figure \\texttt{{{name}}}: \
             before}}\\par\\medskip\\noindent {}\\par\\bigskip\n\
             \\noindent\\textbf{{After}}\\par\\medskip\\noindent {}\\par\n",
            before?, after?
        );
    }
    let [old, new] = &texts;
    let mut cause = "latexdiff, which needs Perl, is missing or fails";
    for options in ATTEMPTS {
        let Ok(marked) = latexdiff(rendered, &folder, options) else {
            continue;
        };
        cause = "latexdiff's markup does not build";
        let hidden = unmarked::unmarked_changes(old, new, &marked);
        let list = (!hidden.is_empty())
            .then(|| unmarked::listing("Changes that are not marked above", &hidden));
        let text = with_appendix(
            with_title_block(&marked),
            &(list.clone().unwrap_or_default() + &appendix),
        );
        if typeset(today, &paper, &folder, &text).is_ok() {
            return Ok(list.map(|_| {
                format!(
                    "a list after the paper has {} that could not be marked in place",
                    counted(hidden.len(), "change")
                )
            }));
        }
    }
    let list = unmarked::listing(
        "Changes to the text",
        &unmarked::all_changes(&source::code(old), &source::code(new)),
    );
    let alone = "\\documentclass{article}\n\\begin{document}\n\\end{document}\n".to_owned();
    typeset(
        today,
        &paper,
        &folder,
        &with_appendix(with_title_block(new), &(list.clone() + &appendix)),
    )
    .or_else(|_| {
        typeset(
            today,
            &paper,
            &folder,
            &with_appendix(alone, &(list + &of_sources)),
        )
    })?;
    Ok(Some(format!(
        "{cause}, so the changes are listed at the end of the PDF"
    )))
}

fn with_title_block(text: &str) -> String {
    TITLE_BLOCK
        .iter()
        .fold(text.to_owned(), |text, (stand_in, real)| {
            text.replace(stand_in, real)
        })
}

fn latexdiff(rendered: &Rendered, folder: &Path, options: &[&str]) -> Result<String> {
    let marked = folder.join("marked.txt");
    let mut command = rendered.session.settings.trust.command("latexdiff")?;
    // Deleted images are not drawn, since today's tree may not have them.
    command
        .current_dir(folder)
        .args([
            "--encoding=utf8",
            "--graphics-markup=none",
            "--append-safecmd=ensuremath",
        ])
        .arg("--append-mboxsafecmd=num,qty,SI,si,unit,ang,numrange,qtyrange,SIrange")
        .args(options)
        .args(["old.tex", "new.tex"]);
    let stdout = store::create(&marked)?;
    let finished = process::start(command, Input::Nothing, Some(stdout), None)?
        .finish(rendered.session.manifest.limits.command_time(), |_| ());
    if !finished.succeeded() {
        return Err(Diagnostic::error("latexdiff failed")
            .details(finished.last_lines(20))
            .into());
    }
    Ok(files::read_lossy(&marked))
}

//! The PDF of changes: the text marked by latexdiff, then changed figures before and after.

use super::Version;
use crate::base::diagnostic::{Diagnostic, OnFile, Result};
use crate::base::files;
use crate::base::process::{self, Input};
use crate::stages::provenance::Kind;
use crate::stages::render::Rendered;
use crate::template::escape;
use crate::tex::source::{self, Source};
use crate::tex::{Document, FIGURE_MARGIN, Typesetter};
use std::path::{Path, PathBuf};
use std::process::Command;

const DEEPEST_INCLUDE: usize = 16;
/// latexdiff marks nothing in an optional argument, so it gets stand-ins for the brackets of this one.
const TITLE_BLOCK: [(&str, &str); 2] = [(r"\texkilnopentitle", r"\twocolumn[{"), (r"\texkilnclosetitle", "}]")];
/// From the finest marking to the safest: latexdiff's markup can break a table or a formula.
const ATTEMPTS: [&[&str]; 2] = [
    &[],
    &["--math-markup=whole", r"--config=PICTUREENV=(?:picture|tikzpicture|tabular|longtable|DIFnomarkup)[\w\d*@]*"],
];

impl Version {
    fn search(&self) -> Vec<PathBuf> {
        vec![
            self.root.join("build/generated"),
            files::parent(&self.root.join(&self.provenance.main)).to_owned(),
            self.root.clone(),
        ]
    }

    /// `text` with its includes and values written out, so that latexdiff sees them change.
    fn flattened(&self, text: &str, depth: usize) -> Result<String> {
        let (code, search) = (source::code(text), self.search());
        let (mut flat, mut copied) = (String::new(), 0);
        for command in source::commands(&code)
            .filter(|command| command.name != "cachedfigure" && command.name != "InputIfFileExists")
        {
            let value = command.argument().filter(|_| command.name == "val").and_then(|(name, end)| {
                let item = self.provenance.items.iter().find(|item| item.kind == Kind::Value && item.name == name)?;
                // Braces would split a number into words.
                Some((item.tex.as_ref()?.replace("{,}", ","), end))
            });
            let file = command
                .included()
                .filter(|_| depth < DEEPEST_INCLUDE)
                .and_then(|(name, end)| Some((source::resolve(name, &search)?, end)));
            let (replacement, end) = match (value, file) {
                _ if command.start < copied => continue,
                (Some(value), _) => value,
                _ if command.name == "twocolumn" && command.rest.starts_with('[') => {
                    let start = code.len() - command.rest.len() + 1;
                    let Some(length) = source::option_length(&code[start..]) else { continue };
                    let inner = self.flattened(&text[start..start + length], depth + 1)?;
                    (format!("{} {inner} {} ", TITLE_BLOCK[0].0, TITLE_BLOCK[1].0), start + length + 1)
                }
                (_, Some((file, end))) => {
                    let inner = self.flattened(&Source::read(&file)?.text, depth + 1)?;
                    let inner = inner
                        .lines()
                        .skip_while(|line| line.starts_with("% Generated"))
                        .collect::<Vec<&str>>()
                        .join("\n");
                    let ends_in_comment = inner.lines().last().is_some_and(|line| line.contains('%'));
                    let page_break = if command.name == "include" { "\\clearpage\n" } else { "" };
                    (
                        format!(
                            "{page_break}{inner}{}{page_break}",
                            if ends_in_comment || !page_break.is_empty() { "\n" } else { " " }
                        ),
                        end,
                    )
                }
                _ => continue,
            };
            flat.extend([&text[copied..command.start], &replacement]);
            copied = end;
        }
        Ok(flat + &text[copied..])
    }

    /// TeX that shows a figure or an image as it is in this version. Pictures are copied to `folder`.
    fn exhibit(&self, name: &str, folder: &Path, route: impl Fn(&Path) -> String) -> Result<String> {
        let figure = self.provenance.items.iter().find(|item| item.kind == Kind::Figure && item.name == name);
        let (file, margin) = match figure {
            Some(figure) => (figure.picture.as_deref(), FIGURE_MARGIN),
            None => (self.provenance.files.contains_key(name).then_some(name), 0.0),
        };
        let Some(file) = file.map(|file| self.root.join(file)) else {
            let inline = figure.map(|_| self.flattened(&format!("\\input{{{name}}}"), 0)).transpose()?;
            // An old point layer cannot be drawn from today's data.
            let shown = inline
                .map(|tex| if tex.contains(r"\texkilnpoints") { "(not cached, so not shown)".to_owned() } else { tex });
            return Ok(shown.unwrap_or("(none)".to_owned()));
        };
        let content = files::read(&file)?;
        let copy = folder.join(format!("{}.{}", files::short_hash_of(&content), files::extension(&file)));
        files::write(&copy, content)?;
        let picture = format!(r"\includegraphics[trim={margin} {margin} {margin} {margin}]{{{}}}", route(&copy));
        Ok(format!(
            r"\sbox0{{{picture}}}\ifdim\wd0>\linewidth\sbox0{{\resizebox{{\linewidth}}{{!}}{{\usebox0}}}}\fi\ifdim\ht0>.4\textheight\sbox0{{\resizebox{{!}}{{.4\textheight}}{{\usebox0}}}}\fi\usebox0"
        ))
    }
}

pub(super) fn write(rendered: &Rendered, [old, new]: [&Version; 2], pictures: &[String]) -> Result<PathBuf> {
    let session = &*rendered.session;
    let folder = session.cache_folder().join("changes");
    files::empty_folder(&folder)?;
    let paper = Document::paper(session)?;
    for (version, name) in [(old, "old.tex"), (new, "new.tex")] {
        files::write(
            &folder.join(name),
            version.flattened(&Source::read(&version.root.join(&version.provenance.main))?.text, 0)?,
        )?;
    }
    let mut appendix = String::new();
    for name in pictures {
        let [before, after] = [old, new].map(|version| {
            version.exhibit(name, &folder, |file| files::route(file, &paper.folder).display().to_string())
        });
        let name = escape(name);
        appendix += &format!(
            "\\clearpage\\noindent\\textbf{{Changed figure \\texttt{{{name}}}: before}}\\par\\medskip\\noindent {}\\par\\bigskip\n\
             \\noindent\\textbf{{After}}\\par\\medskip\\noindent {}\\par\n",
            before?, after?
        );
    }
    let mut outcome = Ok(());
    let pdf = session.build_folder().join(format!("{}-diff.pdf", session.name()));
    for options in ATTEMPTS {
        let mut text = latexdiff(rendered, &folder, options)?;
        let code = source::code(&text);
        if let Some(end) =
            source::commands(&code).find(|command| command.is("end", "document")).filter(|_| !appendix.is_empty())
        {
            text.insert_str(
                end.start,
                &format!("\\clearpage\\ifdefined\\onecolumngrid\\onecolumngrid\\else\\onecolumn\\fi\n{appendix}"),
            );
            text.insert_str(source::preamble_end(&code).unwrap_or(0), r"\usepackage{graphicx}");
        }
        // Under the paper's own name, so that a hand-kept list of references still belongs to it.
        let main = folder.join(files::name(&paper.main));
        files::write(&main, &text)?;
        if paper.main.with_extension("bbl").exists() && !paper.main.with_extension("blg").exists() {
            files::copy(&paper.main.with_extension("bbl"), &main.with_extension("bbl"))?;
        }
        let document = Document {
            cache_name: "diff",
            source: Source::read(&main)?,
            main,
            pdf: pdf.clone(),
            allows_undefined: true,
            folder: paper.folder.clone(),
            is_plain: false,
        };
        outcome = Typesetter::new(rendered, document)?.build(None).map(drop);
        if outcome.is_ok() {
            break;
        }
    }
    let blame = |problem: Diagnostic| Diagnostic {
        message: format!("latexdiff's markup does not build: {}", problem.message),
        ..problem
    };
    outcome.map(|()| pdf).map_err(|error| error.map(blame))
}

fn latexdiff(rendered: &Rendered, folder: &Path, options: &[&str]) -> Result<String> {
    let marked = folder.join("marked.txt");
    let mut command = Command::new("latexdiff");
    // Deleted images are not drawn, since today's tree may not have them.
    command
        .current_dir(folder)
        .args(["--encoding=utf8", "--graphics-markup=none", "--append-safecmd=ensuremath"])
        .args(options)
        .args(["old.tex", "new.tex"]);
    let stdout = std::fs::File::create(&marked).cannot("write", &marked)?;
    let finished = process::start(command, Input::Nothing, Some(stdout), None)?
        .finish(rendered.session.manifest.limits.tex_time(), |_| None);
    if !finished.succeeded() {
        return Err(Diagnostic::error("latexdiff failed").details(finished.last_lines(20)).into());
    }
    Ok(TITLE_BLOCK.iter().fold(files::read_lossy(&marked), |text, (stand_in, real)| text.replace(stand_in, real)))
}

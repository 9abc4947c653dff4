//! What an engine is started with, and the copies of the sources that it reads.
//!
//! TeX reads a copy of the main file, and of each file with a figure in it. A copy has the lines of
//! its source.

use crate::format::PreambleFormat;
use crate::job::Job;
use crate::workspace::{self, AuxFiles, Workspace, padding};
use std::ops::Range;
use std::path::{Path, PathBuf};
use texkiln_base::diagnostic::Result;
use texkiln_protocol::ToTex;
use texkiln_syntax::outline::{CopyName, FigureSite, Outline, SiteNumbers};

/// All that the result of a pass depends on, apart from the files that TeX finds for itself.
#[derive(Clone, Copy)]
pub struct EngineStart<'a> {
    pub job: &'a Job,
    pub outline: &'a Outline,
    pub format: Option<&'a PreambleFormat>,
    /// The TeX code that goes before the main file, on its first line.
    pub opening: &'a str,
    pub aux_files: &'a AuxFiles,
    /// The sites that get no marks, since TeX does not run them.
    pub unmarked: &'a SiteNumbers,
}

/// A file that TeX reads in place of a source.
pub struct SourceCopy<'a> {
    /// Its path inside the workspace.
    pub name: PathBuf,
    pub original: &'a Path,
    pub content: Vec<u8>,
}

impl<'a> EngineStart<'a> {
    /// The file that the engine loads its format from, unless it is the engine's own.
    pub fn format_file(&self) -> Option<&'a Path> {
        self.format.map(|format| format.file.as_path())
    }

    /// The name and the text of a copy of `file` up to the offset `end`. `None` if no copy can
    /// stand in for it.
    pub fn copy_up_to(&self, file: &Path, end: usize) -> Option<(PathBuf, String)> {
        let source = self.outline.files.get(file)?;
        let marked = |stretch: Range<usize>| marked(self.outline, file, stretch, self.unmarked);
        match &source.copy {
            CopyName::Main => {
                let covered = self.format.map_or(0, |format| format.covers);
                let text = [
                    self.opening,
                    &padding(&source.source.text[..covered]),
                    &marked(covered..end),
                ]
                .concat();
                Some((workspace::main_copy(self.job), text))
            }
            CopyName::Included(name) => Some((workspace::copy_name(name), marked(0..end))),
            CopyName::Impossible => None,
        }
    }

    /// The copies that a pass needs.
    pub fn copies(&self) -> Vec<SourceCopy<'a>> {
        let mut copies = Vec::new();
        for (file, source) in &self.outline.files {
            if (source.copy == CopyName::Main || self.outline.has_sites(file))
                && let Some((name, text)) = self.copy_up_to(file, source.source.text.len())
            {
                copies.push(SourceCopy {
                    name,
                    original: file,
                    content: source.source.encode(&text),
                });
            }
        }
        copies
    }

    /// Puts `copies` in a workspace, with the folders that TeX will write to.
    pub fn fill(&self, workspace: &mut Workspace, copies: Vec<SourceCopy>) -> Result<()> {
        for copy in copies {
            workspace.give(&copy.name, copy.original, copy.content)?;
        }
        workspace.precompiled = self
            .format
            .map_or(Vec::new(), |format| format.files_used.clone());
        workspace.make_part_folders(self.outline)
    }

    /// Makes `folder` a workspace that is ready for a pass.
    pub fn workspace(&self, folder: &Path) -> Result<Workspace> {
        let mut workspace = Workspace::new(folder, self.aux_files)?;
        self.fill(&mut workspace, self.copies())?;
        Ok(workspace)
    }
}

/// A stretch of a file with marks around its figures, apart from the `unmarked` ones. Every
/// line stays where it was.
pub fn marked(
    outline: &Outline,
    file: &Path,
    stretch: Range<usize>,
    unmarked: &SiteNumbers,
) -> String {
    let text = &outline.files[file].source.text;
    let mut sites: Vec<(usize, &FigureSite)> = outline.sites.iter().enumerate().collect();
    sites.retain(|(number, site)| {
        !unmarked.contains(number)
            && site.file == file
            && stretch.start <= site.span.start
            && site.span.end <= stretch.end
    });
    sites.sort_by_key(|(_, site)| site.span.start);
    let mut marked = String::with_capacity(stretch.len() + 64);
    let mut copied = stretch.start;
    for (number, FigureSite { span, .. }) in sites {
        let before = &text[copied..span.start];
        let figure = &text[span.clone()];
        marked += &format!(
            "{before}{}{figure}{}",
            ToTex::FigureStart(number),
            ToTex::FigureEnd
        );
        copied = span.end;
    }
    marked + &text[copied..stretch.end]
}

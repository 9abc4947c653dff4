//! Turns each figure that the scanner meets into a site, with the files that it reads.

use super::history::Region;
use super::scope::Closer;
use super::{Marking, OpenFile, Scanner};
use crate::definitions::names_in;
use crate::includes::Figures;
use crate::outline::Place;
use crate::outline::{CopyName, FigureSite, SourceFile};
use crate::source::TexCommand;
use crate::verbatim::{Inert, Verbatims};
use crate::walk;
use crate::{commands, pictures};
use std::ops::Range;
use texkiln_base::diagnostic::line_at;
use texkiln_base::files;

/// Where a figure stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FigureIn {
    Text,
    Definition,
}

impl Scanner<'_> {
    /// Makes a site of the figure that `command` starts, if it starts one that can be marked.
    /// Returns its end.
    pub(super) fn figure(
        &mut self,
        file: &OpenFile,
        command: &TexCommand,
        place: FigureIn,
    ) -> Option<usize> {
        let here = self.treatment();
        let is_named = command.name == "cachedfigure";
        let is_set_as_written =
            self.region == Region::Body && (!here.is_opaque || is_named && here.is_lasting);
        let can_mark = self.marking == Marking::On
            && file.can_mark
            && (place == FigureIn::Definition || is_set_as_written);
        let end = can_mark.then(|| pictures::end_of(command, file.code))??;
        let span = command.start..end;
        // To skip a cached figure, TeX reads it as an argument, which verbatim text does not
        // survive.
        let stretches = Verbatims::default().inert_stretches(&file.text[span.clone()]);
        let has_verbatim = stretches
            .iter()
            .any(|stretch| matches!(stretch, Inert::Verbatim(_)));
        if has_verbatim
            || (place == FigureIn::Definition
                && !is_named
                && !pictures::is_costly(&file.code[span.clone()]))
        {
            return None;
        }
        if let Some(site) = self
            .outline
            .sites
            .iter_mut()
            .find(|site| site.file == file.path && site.span == span)
        {
            site.is_out_of_order = true;
            return Some(end);
        }
        let site = FigureSite {
            name: command
                .argument()
                .filter(|_| is_named)
                .map(|(name, _)| name.to_owned()),
            is_out_of_order: place == FigureIn::Definition
                || self.scopes.iter().any(|scope| scope.treatment.is_opaque),
            ..self.site_with_its_files(file, span)
        };
        self.outline.sites.push(site);
        // Text around a figure in a formula or an argument does not last, but it does reach the
        // figure.
        self.unkeyed_settings.push(
            self.scopes
                .iter()
                .map(|scope| scope.settings.as_str())
                .collect(),
        );
        if here.is_math {
            self.history.add_to_keys(
                file.code[..command.start]
                    .rsplit("\n\n")
                    .next()
                    .unwrap_or_default(),
            );
        }
        self.key_sites_outside_braces();
        Some(end)
    }

    /// What a figure's own source tells. The files that it includes are added to the outline.
    fn site_with_its_files(&mut self, file: &OpenFile, span: Range<usize>) -> FigureSite {
        let mut all_text = file.text[span.clone()].to_owned();
        let mut all_code = file.code[span.clone()].to_owned();
        for (path, code) in
            walk::included_files(&file.code[span.clone()], self.search, Figures::Follow)
        {
            let Some(source) = (self.read)(&path) else {
                continue;
            };
            all_text += &source.text;
            all_code += &code;
            let part = SourceFile {
                source,
                code,
                copy: CopyName::Impossible,
                breaks: Vec::new(),
                read_from: Some(Place {
                    file: file.path.to_owned(),
                    offset: span.start + 1,
                }),
            };
            self.outline.files.entry(path).or_insert(part);
        }
        FigureSite {
            file: file.path.to_owned(),
            line: line_at(file.code, span.start),
            own: files::hash_of(all_text),
            is_global: commands::is_global(&all_code),
            names: names_in(&all_code),
            span,
            ..FigureSite::default()
        }
    }

    /// Gives the waiting sites their keys, once no brace is open around them.
    pub(super) fn key_sites_outside_braces(&mut self) {
        if self.unkeyed_settings.is_empty()
            || self
                .scopes
                .iter()
                .any(|scope| scope.closer == Closer::Brace)
        {
            return;
        }
        self.end_statement();
        let first = self.outline.sites.len() - self.unkeyed_settings.len();
        for (site, settings) in self.outline.sites[first..]
            .iter_mut()
            .zip(self.unkeyed_settings.drain(..))
        {
            self.history.key_next_site(site, &settings);
        }
    }
}

//! Texts that stand in for the editor's at a keystroke, where TeX could not show that one at once.
//!
//! Only the checkpoints get them. A whole pass has the true text, and reports its errors.

mod closers;
mod definitions;
mod labels;

use super::typing::TypedEdit;
use crate::view::shown_pdf::ShownPdf;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use texkiln_base::disk::store;
use texkiln_base::files;
use texkiln_build::stages::render::unsaved::TemplateRenderer;
use texkiln_checkpoints::{Anchor, WantedPage, common_ends};
use texkiln_engine::citations;
use texkiln_syntax::outline::Place;
use texkiln_syntax::source::{Source, Texts};

/// A way to the page of a keystroke.
pub(super) struct StandIn {
    pub texts: Texts,
    pub page: WantedPage,
}

/// Makes the stand-ins for the keystrokes after one whole pass. All its paths are the private copy's.
pub(super) struct StandIns {
    shown: Arc<ShownPdf>,
    renderer: Option<TemplateRenderer>,
}

fn is_template(file: &Path) -> bool {
    files::extension(file) == "tera"
}

/// `texts` with a generated `file`, which TeX must read from where its `new` text leaves the `old`.
fn with_generated(
    mut texts: Texts,
    file: PathBuf,
    old: &str,
    new: &str,
    anchor: Option<Anchor>,
) -> StandIn {
    let [offset, _] = common_ends(old, new);
    texts.insert(file.clone(), new.into());
    StandIn {
        texts,
        page: WantedPage {
            after: Place { file, offset },
            anchor,
            number: None,
        },
    }
}

impl StandIns {
    /// Those after the pass that made `shown`. What is of use among the `earlier` ones is kept.
    pub(super) fn after(shown: Arc<ShownPdf>, earlier: Option<Self>, texts: &Texts) -> Self {
        let earlier = earlier.filter(|earlier| earlier.shown.basis == shown.basis);
        let mut renderer = earlier.and_then(|earlier| earlier.renderer);
        if renderer.is_none() && texts.keys().any(|file| is_template(file)) {
            renderer = TemplateRenderer::start(&shown.settings).ok();
        }
        Self { shown, renderer }
    }

    /// The ways to the page of `edit`, quickest first. `in_view` is the page that the reader looks at.
    pub(super) fn of(
        &mut self,
        mut texts: Texts,
        edit: &TypedEdit,
        in_view: Option<usize>,
    ) -> Vec<StandIn> {
        let Some(text) = texts.get(&edit.file).cloned() else {
            return Vec::new();
        };
        let anchor = || Anchor::at(&text, edit.offset);
        if is_template(&edit.file) {
            return Vec::from_iter(self.rendered(texts, &edit.file, anchor()));
        }
        let script = &self.shown.script;
        let built = script
            .outline
            .files
            .get(&edit.file)
            .filter(|_| script.errors == 0);
        let closed = closers::closed(&text, edit.end, built.map(|built| &*built.source.text));
        texts.extend(closed.map(|closed| (edit.file.clone(), closed.into())));
        if files::extension(&edit.file) == "bib" {
            return Vec::from_iter(self.listed(texts, &edit.file, anchor()));
        }
        let after = Place {
            file: edit.file.clone(),
            offset: edit.offset,
        };
        let is_in_preamble = definitions::is_in_preamble(script, &after, &text);
        let number = in_view
            .filter(|number| is_in_preamble && (2..=script.pdf.pages().len()).contains(number));
        let moved = if is_in_preamble {
            definitions::moved_into_body(&self.shown, &texts, &edit.file, number)
        } else {
            let split =
                built.and_then(|built| labels::in_own_file(&built.source.text, &texts[&edit.file]));
            split.and_then(|[text, label]| {
                let file = script.folder().join(labels::FILE);
                // TeX looks for a file on disk before it opens it.
                store::write(&file, "%").ok()?;
                let mut texts = texts.clone();
                texts.extend([
                    (edit.file.clone(), text.into()),
                    (file.clone(), label.into()),
                ]);
                Some((texts, Place { file, offset: 0 }))
            })
        };
        let ways = moved.into_iter().chain([(texts, after)]);
        ways.map(|(texts, after)| StandIn {
            texts,
            page: WantedPage {
                after,
                anchor: anchor(),
                number,
            },
        })
        .collect()
    }

    /// The files that `template` now gives. The page is that of the first of them.
    fn rendered(
        &mut self,
        mut texts: Texts,
        template: &Path,
        anchor: Option<Anchor>,
    ) -> Option<StandIn> {
        let renderer = self.renderer.as_mut()?;
        for (file, text) in texts.iter().filter(|(file, _)| is_template(file)) {
            renderer.replace(file, text);
        }
        let mut generated = renderer.render(template).ok()?;
        let outline = &self.shown.script.outline;
        let figure = |file: &Path| {
            outline
                .sites
                .iter()
                .position(|site| site.name == Some(files::stem(file)))
        };
        generated.retain(|(file, _)| {
            // TeX has not read the files of a cached figure.
            self.shown.script.files_used.contains(file)
                || outline.files.contains_key(file)
                || figure(file).is_some()
        });
        generated.sort_by_key(|(file, _)| figure(file));
        let mut generated = generated.into_iter();
        let (file, new) = generated.next()?;
        texts.extend(generated.map(|(file, text)| (file, text.into())));
        let old = files::read_lossy(&file);
        Some(with_generated(texts, file, &old, &new, anchor))
    }

    /// The list of references that BibTeX makes of the edited `database`.
    fn listed(&self, texts: Texts, database: &Path, anchor: Option<Anchor>) -> Option<StandIn> {
        let script = &self.shown.script;
        let text = Source::read(database).ok()?.encode(&texts[database]);
        let (name, list) =
            citations::list_from(&script.job, &script.aux_files, database, &text).ok()??;
        let old = str::from_utf8(script.aux_files.get(&name)?).ok()?;
        let new = str::from_utf8(&list).ok().filter(|new| *new != old)?;
        Some(with_generated(
            texts,
            script.folder().join(name),
            old,
            new,
            anchor,
        ))
    }
}

//! One page as the browser gets it: whole, or as a patch over a drawing that it has.

use super::ink::{self, Ink};
use super::links::{self, Link};
use super::{images, patch};
use hayro_svg::hayro_syntax::Pdf;
use hayro_svg::hayro_syntax::page::Page;
use kurbo::Rect;
use serde::Serialize;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use texkiln_base::files;
use texkiln_base::text::locked;
use texkiln_pdf::words::{self, Area, Word};

const MOST_REMEMBERED: usize = 16;

/// Where the PDF of a page comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PageMaker {
    WholePass,
    /// Its PDF lacks the other pages, and a whole pass will follow.
    Checkpoint,
}

/// A drawing, with the words and the links of its page.
#[derive(Serialize)]
pub(crate) struct PageView {
    svg: String,
    /// The name of the whole drawing: this one, or the one that this lies over.
    base: String,
    /// The area in which this takes the place of that.
    patch: Option<Area>,
    words: Vec<Word>,
    links: Vec<Link>,
}

struct WholeDrawing {
    name: String,
    size: Rect,
    inks: Vec<Ink>,
}

/// The last whole drawings that were sent.
#[derive(Default)]
pub(crate) struct SentDrawings(Mutex<VecDeque<Arc<WholeDrawing>>>);

impl SentDrawings {
    /// The page at `index`, which counts from 0, for a browser that has the drawing called `base`.
    pub(crate) fn view(
        &self,
        pdf: &Pdf,
        index: usize,
        maker: PageMaker,
        base: &str,
    ) -> Option<PageView> {
        let page = pdf.pages().get(index)?;
        let (drawn, (words, mut links)) = rayon::join(
            || self.draw(page, maker, base),
            || (words::of(page, &Default::default()), links::of(pdf, page)),
        );
        links.retain(|link| maker == PageMaker::WholePass || link.url.is_some());
        Some(PageView {
            words,
            links,
            ..drawn
        })
    }

    fn draw<'a>(&self, page: &'a Page<'a>, maker: PageMaker, base: &str) -> PageView {
        let (width, height) = page.render_dimensions();
        let size = Rect::new(0.0, 0.0, width.into(), height.into());
        let inks = ink::of(page);
        // A change inside an image or a shading may go unseen. So a whole pass draws those anew.
        let is_comparable =
            maker == PageMaker::Checkpoint || inks.iter().all(|ink| ink.plain.is_some());
        let old = locked(&self.0).iter().find(|old| old.name == base).cloned();
        let old = old.filter(|old| old.size == size && is_comparable);
        let view = |svg, base, patch| PageView {
            svg,
            base,
            patch,
            words: Vec::new(),
            links: Vec::new(),
        };
        if let Some((area, svg)) = old.and_then(|old| patch::between(&old.inks, &inks, size)) {
            return view(svg, base.to_owned(), Some(words::area(area)));
        }
        let svg = hayro_svg::convert(
            page,
            &Default::default(),
            &Default::default(),
            &Default::default(),
        );
        let svg = if svg.contains("<image ") {
            images::smoothed(&svg)
        } else {
            svg
        };
        let name = files::short_hash_of(&svg);
        let mut sent = locked(&self.0);
        sent.push_front(Arc::new(WholeDrawing {
            name: name.clone(),
            size,
            inks,
        }));
        sent.truncate(MOST_REMEMBERED);
        view(svg, name, None)
    }
}

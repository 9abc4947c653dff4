//! The links of a page, with their destinations looked up.

use hayro_svg::hayro_interpret::TransformExt;
use hayro_svg::hayro_syntax::Pdf;
use hayro_svg::hayro_syntax::object::{Array, Dict, Object, Rect, String as Text};
use hayro_svg::hayro_syntax::page::Page;
use serde::Serialize;
use texkiln_pdf::words::{Area, area};

const DEEPEST_TREE: usize = 16;

/// An area of a page that leads to an address, or to another place in the PDF.
#[derive(Serialize)]
pub(crate) struct Link {
    area: Area,
    pub url: Option<String>,
    /// A page, from 1, and the distance from its top.
    place: Option<(usize, f64)>,
}

/// The links on one page.
pub(crate) fn of(pdf: &Pdf, page: &Page) -> Vec<Link> {
    let link = |annotation: Dict| {
        let bounds = annotation.get::<Rect>("Rect")?;
        let action = annotation.get::<Dict>("A").unwrap_or_default();
        let bounds = kurbo::Rect::new(bounds.x0, bounds.y0, bounds.x1, bounds.y1);
        // A PDF's link may also hold a script, which must not run in the view.
        let is_safe = |url: &String| {
            ["http://", "https://", "mailto:"]
                .iter()
                .any(|scheme| url.starts_with(scheme))
        };
        let url = action
            .get::<Text>("URI")
            .map(|url| String::from_utf8_lossy(&url).into_owned())
            .filter(is_safe);
        let target = annotation
            .get::<Object>("Dest")
            .or(action.get("D").filter(|_| !action.contains_key("F")));
        let place = target.and_then(|target| destination(pdf, target));
        let area = area(
            page.initial_transform(true)
                .to_kurbo()
                .transform_rect_bbox(bounds),
        );
        (url.is_some() || place.is_some()).then_some(Link { area, url, place })
    };
    page.raw().get::<Array>("Annots").map_or(Vec::new(), |all| {
        all.iter::<Dict>().filter_map(link).collect()
    })
}

fn destination(pdf: &Pdf, target: Object) -> Option<(usize, f64)> {
    let catalog: Dict = pdf.xref().get(pdf.xref().root_id())?;
    let named = match target {
        Object::String(name) => look_up(
            &catalog.get::<Dict>("Names")?.get("Dests")?,
            &name,
            DEEPEST_TREE,
        )?,
        Object::Name(name) => catalog.get::<Dict>("Dests")?.get(&*name)?,
        direct => direct,
    };
    let view: Array = if let Object::Dict(holder) = named {
        holder.get("D")?
    } else {
        named.into_array()?
    };
    let page = view.raw_iter().next()?.as_obj_ref()?;
    let index = pdf
        .pages()
        .iter()
        .position(|one| one.raw().obj_id() == Some(page.into()))?;
    let top = view.iter::<Object>().nth(3).and_then(Object::into_f32);
    let from_top = |top: f32| {
        (pdf.pages()[index].initial_transform(true).to_kurbo() * kurbo::Point::new(0.0, top.into()))
            .y
    };
    Some((index + 1, top.map_or(0.0, from_top)))
}

fn look_up<'a>(tree: &Dict<'a>, name: &[u8], depth: usize) -> Option<Object<'a>> {
    let limits: Vec<Text> = tree
        .get::<Array>("Limits")
        .map_or(Vec::new(), |limits| limits.iter().collect());
    if matches!(&limits[..], [first, last] if name < first.as_bytes() || name > last.as_bytes()) {
        return None;
    } else if let Some(children) = tree.get::<Array>("Kids") {
        return children
            .iter::<Dict>()
            .find_map(|child| look_up(&child, name, depth.checked_sub(1)?));
    }
    let mut entries = tree.get::<Array>("Names")?.iter::<Object>();
    entries
        .find(|entry| matches!(entry, Object::String(key) if key.as_bytes() == name))
        .and_then(|_| entries.next())
}

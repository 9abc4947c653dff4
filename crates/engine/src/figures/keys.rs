//! Gives each figure that a run of TeX reaches its key in the cache.

use super::stored::{Effect, StoredFigure, Verdict};
use std::collections::HashMap;
use texkiln_base::files;
use texkiln_protocol::ToTex;
use texkiln_syntax::outline::{FigureSite, Outline};

/// How far one run of TeX has come among the document's figures.
#[derive(Clone, Default)]
pub struct Cursor {
    /// How many figures it has reached. A figure in a macro counts each time.
    pub position: usize,
    /// The number of the site that it is at.
    pub site: usize,
    visits: HashMap<usize, usize>,
    /// A hash of the keys of those figures so far that may have changed something outside
    /// themselves.
    earlier_effects: String,
}

impl Cursor {
    /// Moves past a figure. One that has an effect outside itself goes into the keys of all later
    /// ones.
    pub fn pass(&mut self, key: &str, verdict: &Verdict) {
        if matches!(verdict, Verdict::InPlace { effect, .. } if *effect != Effect::None) {
            self.earlier_effects = files::hash_of(format!("{}{key}", self.earlier_effects));
        }
    }
}

/// What goes into the keys of one build.
pub struct Keys<'a> {
    pub outline: &'a Outline,
    /// A hash of all that the whole job depends on.
    pub identity: String,
    /// A hash of the `.aux` files.
    pub labels: String,
}

impl Keys<'_> {
    /// Moves `cursor` to a site, and returns what TeX is to measure there.
    pub fn arrive(&self, cursor: &mut Cursor, site: usize) -> ToTex {
        cursor.site = site;
        self.outline
            .sites
            .get(site)
            .map_or(ToTex::Continue, |site| {
                ToTex::Measure(site.measured.clone())
            })
    }

    /// The site that `cursor` is at.
    pub fn site(&self, cursor: &Cursor) -> &FigureSite {
        &self.outline.sites[cursor.site]
    }

    /// The key of the figure at `cursor`. `measured` is TeX's hash of what surrounds it.
    pub fn key(&self, cursor: &mut Cursor, measured: &str) -> String {
        let site = self.site(cursor);
        let visits = cursor.visits.entry(cursor.site).or_default();
        *visits += 1;
        cursor.position += 1;
        let whole = if site.is_out_of_order || *visits > 1 {
            self.outline.whole.as_str()
        } else {
            ""
        };
        let labels = if site.follows_labels {
            self.labels.as_str()
        } else {
            ""
        };
        let identity = &self.identity;
        let effects = &cursor.earlier_effects;
        let hash = files::hash_of(format!(
            "{identity}{}{whole}{labels}{measured}{visits}{effects}",
            site.key
        ));
        hash[..24].to_owned()
    }

    /// The verdict on the figure at `cursor`, if its source alone rules out caching it.
    pub(crate) fn verdict_from_source(&self, cursor: &Cursor) -> Option<Verdict> {
        self.site(cursor)
            .is_global
            .then(|| Verdict::in_place("it does something global", Effect::Lasting))
    }

    /// The verdict on a stored figure in today's document, which may have come to use what the
    /// figure sets.
    pub fn verdict(&self, cursor: &Cursor, figure: &StoredFigure) -> Verdict {
        let Verdict::Cached { results, .. } = &figure.verdict else {
            return figure.verdict.clone();
        };
        match results
            .iter()
            .find(|name| self.outline.is_used_elsewhere(name, cursor.site))
        {
            Some(name) => Verdict::in_place(
                format!(r"it sets \{name}, which the paper uses"),
                Effect::Lasting,
            ),
            None => figure.verdict.clone(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outline(site: FigureSite) -> Outline {
        Outline {
            sites: vec![site],
            ..Outline::default()
        }
    }

    fn keys<'a>(outline: &'a Outline, labels: &str) -> Keys<'a> {
        Keys {
            outline,
            identity: "job".into(),
            labels: labels.into(),
        }
    }

    fn key_after(effect: Effect) -> String {
        let mut cursor = Cursor::default();
        cursor.pass("earlier", &Verdict::in_place("why", effect));
        keys(&outline(FigureSite::default()), "").key(&mut cursor, "m")
    }

    #[test]
    fn what_tex_measured_is_part_of_the_key() {
        let outline = outline(FigureSite::default());
        let key = |measured| keys(&outline, "").key(&mut Cursor::default(), measured);
        assert_eq!(key("wide"), key("wide"));
        assert_ne!(key("wide"), key("narrow"));
    }

    #[test]
    fn each_visit_to_a_site_has_its_own_key() {
        let outline = outline(FigureSite::default());
        let mut cursor = Cursor::default();
        let all: std::collections::BTreeSet<String> = (0..3)
            .map(|_| keys(&outline, "").key(&mut cursor, "m"))
            .collect();
        assert_eq!(all.len(), 3);
    }

    #[test]
    fn only_an_earlier_figure_with_an_effect_changes_the_key() {
        let alone = keys(&outline(FigureSite::default()), "").key(&mut Cursor::default(), "m");
        assert_eq!(key_after(Effect::None), alone);
        assert_ne!(key_after(Effect::Lasting), alone);
    }

    #[test]
    fn labels_count_only_for_a_figure_that_follows_them() {
        for follows_labels in [false, true] {
            let outline = outline(FigureSite {
                follows_labels,
                ..FigureSite::default()
            });
            let key = |labels| keys(&outline, labels).key(&mut Cursor::default(), "m");
            assert_eq!(key("old") != key("new"), follows_labels);
        }
    }

    #[test]
    fn a_figure_is_not_cached_once_the_paper_uses_a_result_of_it() {
        let results = vec!["pgfmathresult".to_owned()];
        let figure = StoredFigure {
            verdict: Verdict::Cached {
                hash: String::new(),
                results,
                warnings: Vec::new(),
            },
            loaded_files: String::new(),
            files: Default::default(),
            names: Default::default(),
            definitions: String::new(),
            requests: Vec::new(),
        };
        let mut outline = outline(FigureSite::default());
        assert!(
            keys(&outline, "")
                .verdict(&Cursor::default(), &figure)
                .is_cached()
        );
        outline.names.insert("pgfmathresult".into());
        assert!(
            !keys(&outline, "")
                .verdict(&Cursor::default(), &figure)
                .is_cached()
        );
    }
}

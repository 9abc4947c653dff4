//! Gives each figure that one run of TeX reaches its key.

use super::shelf::{Effect, Entry, Verdict};
use crate::base::files;
use crate::tex::sources::outline::{Outline, Site};
use std::collections::HashMap;

/// One run's way through the document.
#[derive(Clone, Default)]
pub struct Course {
    /// How many figures it has passed.
    pub position: usize,
    /// The number of the figure that it is at.
    pub site: usize,
    visits: HashMap<usize, usize>,
    /// The keys of the figures so far that may have left something behind.
    lasting: String,
}

pub struct Keys<'a> {
    pub outline: &'a Outline,
    /// A hash of all that the whole job depends on.
    pub identity: String,
    /// A hash of the auxiliary files.
    pub labels: String,
}

impl Keys<'_> {
    /// The answer to a run that has reached a site: what to measure there.
    pub fn arrive(&self, course: &mut Course, site: usize) -> String {
        course.site = site;
        self.outline
            .sites
            .get(site)
            .map_or(String::new(), |site| format!(r"\texkiln@measure{{{}}}", site.measured.join(",")))
    }

    pub fn key(&self, course: &mut Course, measure: &str) -> String {
        let (site, visits) = (&self.outline.sites[course.site], course.visits.entry(course.site).or_default());
        *visits += 1;
        course.position += 1;
        let whole = if site.is_out_of_order || *visits > 1 { self.outline.whole.as_str() } else { "" };
        let labels = if site.follows_labels { self.labels.as_str() } else { "" };
        files::hash_of(format!("{}{}{whole}{labels}{measure}{visits}{}", self.identity, site.key, course.lasting))[..24]
            .to_owned()
    }

    /// Why a figure stays in the document whatever drawing it would show.
    pub fn foregone(site: &Site) -> Option<Verdict> {
        site.is_global.then(|| Verdict::Stays { why: "it does something global".to_owned(), effect: Effect::Lasting })
    }

    /// An entry's verdict as it holds in today's document.
    pub fn verdict(&self, course: &Course, entry: &Entry) -> Verdict {
        let Verdict::Ready { results, .. } = &entry.verdict else { return entry.verdict.clone() };
        match results.iter().find(|name| self.outline.is_used_elsewhere(name, course.site)) {
            Some(name) => {
                Verdict::Stays { why: format!(r"it sets \{name}, which the paper uses"), effect: Effect::Lasting }
            }
            None => entry.verdict.clone(),
        }
    }
}

impl Course {
    pub fn pass(&mut self, key: &str, verdict: &Verdict) {
        if matches!(verdict, Verdict::Stays { effect, .. } if *effect != Effect::None) {
            self.lasting = files::hash_of(format!("{}{key}", self.lasting));
        }
    }
}

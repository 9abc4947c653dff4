//! What the runs of one build tell one another: which figures are known, and who is drawing which.

use super::shelf::Entry;
use crate::base::process::Stopper;
use crate::base::text::locked;
use std::collections::{HashMap, HashSet};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

#[derive(Default)]
pub struct ScoutState {
    /// How many figures it has passed.
    pub position: usize,
    pub stopper: Option<Stopper>,
    pub is_gone: bool,
}

#[derive(Default)]
pub struct Notices {
    /// `None` for a figure that TeX failed on.
    pub known: HashMap<String, Option<Entry>>,
    pub drawn: HashSet<String>,
    pub claimed: HashSet<String>,
    pub scouts: Vec<ScoutState>,
    /// A scout that passed over another's figure has come to a wrong key, so from now on one works alone.
    pub is_cautious: bool,
}

#[derive(Default)]
pub struct Board {
    notices: Mutex<Notices>,
    news: Condvar,
}

impl Board {
    pub fn read(&self) -> MutexGuard<'_, Notices> {
        locked(&self.notices)
    }

    pub fn post<T>(&self, change: impl FnOnce(&mut Notices) -> T) -> T {
        let result = change(&mut self.read());
        self.news.notify_all();
        result
    }

    pub fn wait_while(&self, is_pending: impl FnMut(&mut Notices) -> bool) -> MutexGuard<'_, Notices> {
        self.news.wait_while(self.read(), is_pending).unwrap_or_else(PoisonError::into_inner)
    }
}

impl Notices {
    pub fn at_work(&self) -> impl Iterator<Item = &ScoutState> {
        self.scouts.iter().filter(|scout| !scout.is_gone)
    }

    pub fn dismiss_all(&mut self) {
        for scout in self.scouts.iter_mut().filter(|scout| !scout.is_gone) {
            scout.is_gone = true;
            scout.stopper.iter().for_each(|stopper| stopper.stop());
        }
    }
}

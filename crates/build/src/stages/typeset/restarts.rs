//! Decides how a build starts again after something has stood in its way. Nothing here runs
//! anything.

use super::plan::FigureMode;
use crate::session::engine_choice::EngineChoice;
use texkiln_manifest::paper::Engine;

/// What an attempt at a document can run into, where another attempt may succeed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Obstacle {
    /// The engine was guessed, and this one does better.
    NeedsEngine(Engine),
    /// TeX failed in a way that the auxiliary files of an earlier build may explain.
    OldAuxFiles,
    /// A figure needs a node of another that came from the cache.
    CachedNode,
    /// A figure that follows the labels was drawn with others than the passes ended with.
    MovedLabels,
    /// The preamble looks for a file that the passes write, and was precompiled without it.
    FormatLacksFile,
    /// TeX lacked the metrics of a font, and was not allowed to make them.
    LacksFontMetrics,
}

/// How an attempt goes about its document.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Approach {
    pub engine: EngineChoice,
    pub figures: FigureMode,
    pub uses_format: bool,
    /// Whether it starts from the auxiliary files of the last build.
    pub inherits_aux_files: bool,
    /// Whether even XeTeX may make the metrics of a font.
    pub makes_fonts: bool,
    has_changed_engine: bool,
    have_labels_moved: bool,
}

impl Approach {
    /// That of the first attempt, which uses every cache.
    pub(super) fn first(engine: EngineChoice) -> Self {
        Self {
            engine,
            figures: FigureMode::Cached,
            uses_format: true,
            inherits_aux_files: true,
            makes_fonts: false,
            has_changed_engine: false,
            have_labels_moved: false,
        }
    }

    /// That of the attempt after `obstacle`. `None` if its remedy has been tried already.
    pub(super) fn after(mut self, obstacle: Obstacle) -> Option<Self> {
        let caches_figures = self.figures == FigureMode::Cached;
        match obstacle {
            Obstacle::NeedsEngine(engine) if !self.has_changed_engine => {
                self = Self::first(EngineChoice::Found(engine));
                self.has_changed_engine = true;
            }
            Obstacle::OldAuxFiles if self.inherits_aux_files => self.inherits_aux_files = false,
            Obstacle::CachedNode if caches_figures => self.figures = FigureMode::InPlace,
            Obstacle::MovedLabels if caches_figures => {
                // If they move again, the figures are set in the passes themselves.
                if self.have_labels_moved {
                    self.figures = FigureMode::InPlace;
                }
                self.have_labels_moved = true;
                // The attempt has just left the new labels in them.
                self.inherits_aux_files = true;
            }
            Obstacle::FormatLacksFile if self.uses_format => {
                self.uses_format = false;
                self.inherits_aux_files = true;
            }
            Obstacle::LacksFontMetrics if !self.makes_fonts => self.makes_fonts = true,
            _ => return None,
        }
        Some(self)
    }
}

#[cfg(test)]
mod tests {
    use super::Obstacle::*;
    use super::*;

    fn after(obstacles: &[Obstacle]) -> Option<Approach> {
        let first = Approach::first(EngineChoice::Guessed(Engine::Pdflatex));
        obstacles.iter().copied().try_fold(first, Approach::after)
    }

    #[test]
    fn figures_follow_moved_labels_once_and_are_then_set_in_place() {
        assert_eq!(after(&[MovedLabels]).unwrap().figures, FigureMode::Cached);
        assert_eq!(
            after(&[MovedLabels; 2]).unwrap().figures,
            FigureMode::InPlace
        );
    }

    #[test]
    fn new_labels_are_inherited_though_the_old_ones_were_not() {
        assert!(!after(&[OldAuxFiles]).unwrap().inherits_aux_files);
        assert!(
            after(&[OldAuxFiles, MovedLabels])
                .unwrap()
                .inherits_aux_files
        );
    }

    #[test]
    fn another_engine_gets_every_cache_again() {
        let next = after(&[CachedNode, NeedsEngine(Engine::Xelatex)]).unwrap();
        assert_eq!(next.engine, EngineChoice::Found(Engine::Xelatex));
        assert_eq!(next.figures, FigureMode::Cached);
    }

    #[test]
    fn no_run_of_obstacles_goes_on_for_ever() {
        let all = [
            NeedsEngine(Engine::Xelatex),
            OldAuxFiles,
            CachedNode,
            MovedLabels,
            FormatLacksFile,
            LacksFontMetrics,
        ];
        let mut reached = Vec::from_iter(after(&[]));
        // The longest run has eight obstacles for each of two engines, and the change between them.
        for _ in 0..=17 {
            let next = reached
                .iter()
                .flat_map(|approach| all.map(|one| approach.after(one)));
            reached = next.flatten().fold(Vec::new(), |mut distinct, approach| {
                distinct.extend((!distinct.contains(&approach)).then_some(approach));
                distinct
            });
        }
        assert_eq!(reached, []);
    }
}

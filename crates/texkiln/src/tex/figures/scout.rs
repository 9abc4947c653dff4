//! A scout: a run of the real document that makes no PDF, and draws each figure that nobody has yet.

use super::board::Board;
use super::boxes::{self, Replay};
use super::drawing::{Drawing, Judgement};
use super::ground::{self, Ground, Hashes};
use super::keys::{Course, Keys};
use super::shelf::{Effect, Entry, Shelf, Verdict};
use crate::base::cache::Cache;
use crate::base::diagnostic::Result;
use crate::base::disk::store;
use crate::base::files;
use crate::base::hashes::Moment;
use crate::base::process::Reply;
use crate::manifest::paper::Engine;
use crate::tex::format::Format;
use crate::tex::job::Job;
use crate::tex::log::{self, Message};
use crate::tex::question::{Order, Question, Supplier, fields};
use crate::tex::run::{self, Purpose};
use crate::tex::sources::words;
use crate::tex::workspace::{LOOKUPS_FILE, State, Workspace};
use std::collections::BTreeSet;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Files that TeX reads when it first needs them, whichever figure that happens in.
const FONT_FILES: [&str; 10] = ["tfm", "vf", "fd", "map", "enc", "pfb", "otf", "ttf", "luc", "lua"];

/// All that the scouts of one build share.
pub struct Mission<'a> {
    pub job: &'a Job,
    pub cache: &'a Cache,
    pub format: Option<&'a Format>,
    /// What goes before the main file.
    pub opening: &'a str,
    pub state: &'a State,
    pub supplier: Supplier<'a>,
    /// When the sources were read.
    pub started: Moment,
    pub keys: Keys<'a>,
    pub shelf: Shelf<'a>,
    pub board: Board,
}

/// The figure in hand.
struct Piece {
    key: String,
    drawing: Drawing,
    orders: Vec<Order>,
    /// Its box, while TeX builds it again to compare.
    first: Option<(Replay, Entry)>,
}

struct Scout<'a> {
    mission: &'a Mission<'a>,
    number: usize,
    workspace: Workspace,
    course: Course,
    /// How much of its recorder's list and of its lookups has been read.
    offsets: [u64; 2],
    /// The files that a figure may depend on, apart from the sources in the outline.
    read: BTreeSet<PathBuf>,
    ground: Option<(String, Arc<Ground>)>,
    piece: Option<Piece>,
    /// Whether it has passed over a figure, and so may be in a state that the document never is in.
    has_omitted: bool,
    on_claim: &'a dyn Fn(),
}

impl Mission<'_> {
    /// What is known of `key`, from this build or an earlier one.
    pub fn known(&self, key: &str) -> Option<Option<Entry>> {
        if let Some(known) = self.board.read().known.get(key) {
            return Some(known.clone());
        }
        let entry = self.shelf.get(key)?;
        Some(self.board.post(|notices| notices.known.entry(key.to_owned()).or_insert(Some(entry)).clone()))
    }

    /// The verdict on a figure, given what is known of it.
    pub fn verdict(&self, course: &Course, known: Option<&Entry>) -> Verdict {
        let failure =
            || Verdict::Stays { why: "drawing it ahead of the document failed".to_owned(), effect: Effect::Lasting };
        known.map_or_else(failure, |entry| self.keys.verdict(course, entry))
    }

    /// Tells TeX to set a figure as `verdict` says.
    pub fn answer(&self, course: &mut Course, key: &str, verdict: &Verdict, orders: &[Order]) -> Result<String> {
        course.pass(key, verdict);
        if matches!(verdict, Verdict::Stays { .. }) {
            return Ok(String::new());
        }
        orders.iter().try_for_each(|order| (self.supplier)(order).map(drop))?;
        Ok(format!(r"\texkiln@use{{{}}}", self.job.route(&self.shelf.replay_file(key))))
    }

    /// Runs scout `number` to its end. `on_claim` is told of each figure that it takes on.
    pub fn scout(&self, number: usize, on_claim: &dyn Fn()) -> Result<()> {
        let mut workspace = Workspace::new(&self.job.home.join(format!("scouts/{number}")), self.state)?;
        let opening = format!("{}{}", self.opening, self.job.load("scout"));
        workspace.give_sources(self.job, self.keys.outline, &opening, self.format.map_or(0, |format| format.covers))?;
        let mut running =
            run::start_engine(self.job, &workspace, self.format.map(|format| format.file.as_path()), Purpose::Scout)?;
        let is_wanted = self.board.post(|notices| {
            notices.scouts[number].stopper = Some(running.stopper());
            !notices.scouts[number].is_gone
        });
        let (course, read) = (Course::default(), BTreeSet::new());
        let mut scout = Scout {
            mission: self,
            number,
            workspace,
            course,
            offsets: [0; 2],
            read,
            ground: None,
            piece: None,
            has_omitted: false,
            on_claim,
        };
        let in_format: Vec<PathBuf> = self
            .format
            .iter()
            .flat_map(|format| &format.inputs)
            .filter(|file| scout.matters(file, false))
            .cloned()
            .collect();
        scout.read.extend(in_format);
        let mut outcome = Ok(());
        if is_wanted {
            running.listen(self.job.limit(), |line| {
                scout.hear(line).unwrap_or_else(|error| {
                    outcome = Err(error);
                    Reply::Leave
                })
            });
        }
        drop(running);
        scout.abandon()?;
        outcome
    }
}

impl Scout<'_> {
    fn hear(&mut self, line: &[u8]) -> Result<Reply> {
        let mission = self.mission;
        let answer = match (Question::parse(line), fields(line)) {
            (Some(Question::Site(site)), _) => mission.keys.arrive(&mut self.course, site),
            (Some(Question::Figure { measure, .. }), _) => self.reach(&measure)?,
            (Some(Question::Order(order)), _) => {
                self.piece.iter_mut().for_each(|piece| piece.orders.push(order.clone()));
                (mission.supplier)(&order)?
            }
            (_, Some(("start", _))) => {
                self.note_files(false);
                self.piece.iter_mut().for_each(|piece| piece.drawing = Drawing::default());
                String::new()
            }
            (_, Some(("shown", pictures))) => return self.shown(pictures.parse().unwrap_or(0)),
            _ => {
                self.piece.iter_mut().for_each(|piece| piece.drawing.hear(line));
                return Ok(Reply::Nothing);
            }
        };
        Ok(Reply::Say(answer))
    }

    fn reach(&mut self, measure: &str) -> Result<String> {
        let (mission, number) = (self.mission, self.number);
        let key = mission.keys.key(&mut self.course, measure);
        let (site, position) = (&mission.keys.outline.sites[self.course.site], self.course.position);
        if let Some(verdict) = Keys::foregone(site) {
            return mission.answer(&mut self.course, &key, &verdict, &[]);
        }
        mission.known(&key);
        let (known, is_mine) = mission.board.post(|notices| {
            notices.scouts[number].position = position;
            let known = notices.known.get(&key).cloned();
            let is_mine = known.is_none() && notices.claimed.insert(key.clone());
            (known, is_mine)
        });
        if let Some(known) = known {
            let verdict = mission.verdict(&self.course, known.as_ref());
            return mission.answer(&mut self.course, &key, &verdict, known.as_ref().map_or(&[], |entry| &entry.orders));
        } else if !is_mine {
            self.has_omitted = true;
            return Ok(r"\texkiln@omit".to_owned());
        }
        self.piece = Some(Piece { key, drawing: Drawing::default(), orders: Vec::new(), first: None });
        (self.on_claim)();
        let (ground, outline) = (self.ground()?.1, mission.keys.outline);
        let names = ground.assigned.iter().chain(&outline.names).chain(&site.measured).map(String::as_str);
        let is_watched = |name: &&str| {
            !words::TEXT.contains(name) && name.chars().all(|c| c.is_ascii_alphabetic() || "@_".contains(c))
        };
        Ok(format!(
            r"\texkiln@draw{{{}}}",
            Vec::from_iter(names.filter(is_watched).collect::<BTreeSet<&str>>()).join(",")
        ))
    }

    /// Whether a figure can depend on `file` in a way that its key does not show.
    fn matters(&self, file: &Path, is_own: bool) -> bool {
        let (job, outline) = (self.mission.job, self.mission.keys.outline);
        let is_local = job.search.iter().any(|folder| file.starts_with(folder));
        // A file that comes to shadow one of the sources changes the outline too.
        let is_shadow = |name: &PathBuf| job.search.iter().any(|folder| file.strip_prefix(folder) == Ok(name));
        let in_outline = outline.files.contains_key(file)
            || (is_local && outline.files.values().filter_map(|placed| placed.name.as_ref()).any(is_shadow))
            || file.ends_with("texkiln-values.tex");
        let is_incidental = files::is_one_of(file, &run::IMAGES)
            || files::is_one_of(file, &["aux", "fmt"])
            || file.extension().is_none();
        !(file.starts_with(&job.home)
            || in_outline
            || file.is_dir()
            || (!is_local && files::is_one_of(file, &FONT_FILES))
            || (is_incidental && !is_own))
    }

    /// Takes in what TeX has read or looked for since the last call, and returns it.
    fn note_files(&mut self, is_own: bool) -> BTreeSet<PathBuf> {
        let (job, folder) = (self.mission.job, &self.workspace.folder);
        let [recorder, lookups] =
            [(job.file_in(folder, "fls"), 0), (folder.join(LOOKUPS_FILE), 1)].map(|(file, index)| {
                let mut added = Vec::new();
                let _ = std::fs::File::open(file).and_then(|mut file| {
                    file.seek(SeekFrom::Start(self.offsets[index])).and_then(|_| file.read_to_end(&mut added))
                });
                self.offsets[index] += added.len() as u64;
                String::from_utf8_lossy(&added).into_owned()
            });
        let read: Vec<PathBuf> =
            run::recorded(&recorder, "INPUT ").into_iter().map(|name| job.absolute(name)).collect();
        // A file with figures that TeX read past its marked copy has had them drawn unseen.
        let outline = self.mission.keys.outline;
        let unmarked: Vec<PathBuf> = read.iter().filter(|file| !is_own && outline.has_sites(file)).cloned().collect();
        let all = read.into_iter().chain(run::sought(job, &lookups)).filter(|file| self.matters(file, is_own));
        let added: BTreeSet<PathBuf> = all.chain(unmarked).collect();
        if !is_own {
            self.read.extend(added.iter().cloned());
        }
        added
    }

    fn hashes(&self, files: &BTreeSet<PathBuf>) -> Hashes {
        files.iter().map(|file| (file.clone(), self.mission.cache.hash_as_read(file, self.mission.started))).collect()
    }

    fn ground(&mut self) -> Result<(String, Arc<Ground>)> {
        self.note_files(false);
        let earlier = self.ground.take();
        let ground = match earlier {
            Some(same) if same.1.files.len() == self.read.len() => same,
            _ => {
                self.mission.shelf.ground_of(self.hashes(&self.read), earlier.as_ref().map(|(_, ground)| &**ground))?
            }
        };
        Ok(self.ground.insert(ground).clone())
    }

    /// An entry for the figure in hand, with the files that it has read.
    fn entry(&mut self, piece: &Piece, verdict: Verdict) -> Entry {
        let own = self.note_files(true);
        let (name, ground) = self.ground.clone().unwrap_or_default();
        let names =
            own.iter().filter(|file| ground::is_code(file)).flat_map(|file| ground::read_names(file).0).collect();
        let job = self.mission.job;
        let loaded = own.iter().find(|file| {
            ground::is_code(file) && file.is_file() && !job.search.iter().any(|folder| file.starts_with(folder))
        });
        let is_global = |file: &&PathBuf| ground::is_code(file) && words::is_global(&files::read_lossy(file));
        let verdict = match loaded.or_else(|| own.iter().find(is_global)) {
            Some(file) => Verdict::Stays { why: format!("it loads {}", files::name(file)), effect: Effect::Lasting },
            None => verdict,
        };
        let definitions = self.mission.shelf.definitions_for(&ground, &names);
        Entry { verdict, ground: name, files: self.hashes(&own), names, definitions, orders: piece.orders.clone() }
    }

    fn shown(&mut self, pictures: u32) -> Result<Reply> {
        let Some(mut piece) = self.piece.take() else { return Ok(Reply::Leave) };
        let (mission, drawing) = (self.mission, std::mem::take(&mut piece.drawing));
        let replay =
            || boxes::replay(drawing.shown.as_deref().unwrap_or_default(), mission.job.engine != Engine::Pdflatex);
        let stays = |why: String, effect: Effect| Verdict::Stays { why, effect };
        let site = &mission.keys.outline.sites[self.course.site];
        let entry = match (piece.first.take(), drawing.judge()) {
            (Some((first, entry)), Judgement::Clean(_)) if replay().is_ok_and(|second| second == first) => entry,
            (Some((_, entry)), _) => {
                Entry { verdict: stays("its box cannot be rebuilt exactly".to_owned(), Effect::None), ..entry }
            }
            (None, Judgement::Failed) => {
                self.piece = Some(piece);
                return Ok(Reply::Leave);
            }
            (None, Judgement::Tied { why, effect }) => self.entry(&piece, stays(why, effect)),
            (None, Judgement::Clean(results)) => {
                match site.reads.as_ref().map_or_else(replay, |name| Err(format!(r"it uses \{name}"))) {
                    Err(why) => {
                        self.entry(&piece, stays(why, if results.is_empty() { Effect::None } else { Effect::Lasting }))
                    }
                    Ok(replay) => {
                        let (file, code) = (mission.shelf.replay_file(&piece.key), replay.file(pictures));
                        store::write(&file, &code)?;
                        let verdict = Verdict::Ready {
                            hash: files::hash_of(code),
                            results,
                            warnings: self.warnings(&drawing.messages, site.line),
                        };
                        piece.first = Some((replay, self.entry(&piece, verdict)));
                        self.piece = Some(piece);
                        return Ok(Reply::Say(format!(r"\texkiln@check{{{}}}", mission.job.route(&file))));
                    }
                }
            }
        };
        self.deliver(&piece.key, entry).map(|()| Reply::Say(String::new()))
    }

    fn warnings(&self, printed: &str, first_line: usize) -> Vec<Message> {
        let recorder = files::read_lossy(&self.mission.job.file_in(&self.workspace.folder, "fls"));
        let mut warnings = log::parse(printed, &run::recorded(&recorder, "INPUT "), false);
        for warning in &mut warnings {
            warning.line =
                warning.line.map(|line| if warning.files.is_empty() { line.saturating_sub(first_line) } else { line });
            for name in &mut warning.files {
                *name = self.mission.job.route(self.workspace.original(&self.mission.job.absolute(name)));
            }
        }
        warnings
    }

    fn deliver(&mut self, key: &str, entry: Entry) -> Result<()> {
        let verdict = self.mission.keys.verdict(&self.course, &entry);
        self.course.pass(key, &verdict);
        if matches!(verdict, Verdict::Stays { .. }) {
            self.read.extend(entry.files.keys().filter(|file| self.matters(file, false)).cloned().collect::<Vec<_>>());
        }
        self.mission.shelf.put(key, &entry)?;
        self.mission.board.post(|notices| {
            notices.claimed.remove(key);
            notices.drawn.insert(key.to_owned());
            notices.known.insert(key.to_owned(), Some(entry));
        });
        Ok(())
    }

    /// Settles the figure in which TeX stopped.
    fn abandon(&mut self) -> Result<()> {
        let Some(piece) = self.piece.take() else { return Ok(()) };
        let was_dismissed = self.mission.board.read().scouts[self.number].is_gone;
        if let (Judgement::Tied { why, effect }, false) = (piece.drawing.judge(), was_dismissed) {
            let entry = self.entry(&piece, Verdict::Stays { why, effect: effect.max(Effect::Lasting) });
            return self.deliver(&piece.key, entry);
        }
        self.mission.board.post(|notices| {
            notices.claimed.remove(&piece.key);
            // The failure may be its own, if it left out a figure that this one needs.
            notices.known.extend((!was_dismissed && !self.has_omitted).then_some((piece.key, None)));
        });
        Ok(())
    }
}

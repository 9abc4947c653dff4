//! Starts the programs of a build, with argument lists and a time limit, so that none outlives
//! texkiln.

use crate::diagnostic::Result;
use crate::files;
use crate::programs::cannot_start;
use crate::signals::LIVE_GROUPS;
use crate::sys::{self, ProcessGroup};
use crate::text::locked;
use std::collections::VecDeque;
use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{ChildStdin, Command, ExitStatus, Stdio};
use std::sync::mpsc::{Receiver, SendError, SyncSender, sync_channel};
use std::time::{Duration, Instant};

const KEPT_LINES: usize = 2000;
const LONGEST_LINE: usize = 1 << 16;
/// How long an interrupted program gets to say where it was.
const GRACE: Duration = Duration::from_secs(2);
const TIME_BETWEEN_SIZE_CHECKS: Duration = Duration::from_millis(200);

/// What a program gets on its standard input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Input {
    Nothing,
    /// Lines can be sent with [`Running::send`].
    Dialogue,
}

/// How long a program may run.
#[derive(Clone, Copy)]
pub struct Limit {
    /// Without shipping out a page or asking a question.
    pub stalled: Duration,
    pub total: Duration,
}

impl From<Duration> for Limit {
    fn from(total: Duration) -> Self {
        Self {
            stalled: total,
            total,
        }
    }
}

/// What to do about a line that a program printed.
pub enum Reply {
    Nothing,
    Say(String),
    /// Stop listening, and leave the program running.
    Leave,
}

enum Activity {
    Line(Vec<u8>),
    /// TeX counts its pages in brackets, on a line that may not end for minutes.
    Page,
    Closed,
    Ended(Ending),
}

/// A program in a process group of its own, which is ended when this is dropped.
pub struct Running {
    group: ProcessGroup,
    stdin: Option<ChildStdin>,
    activity: Receiver<Activity>,
    /// `None` while it runs.
    ending: Option<Ending>,
    output: VecDeque<Vec<u8>>,
    /// The folder that it writes in, and the most bytes that may be there.
    room: Option<(PathBuf, u64)>,
}

/// Ends a program from another thread.
#[derive(Clone, Copy)]
pub struct Stopper(ProcessGroup);

impl Stopper {
    /// Kills the program and its children, unless it has ended.
    pub fn stop(self) {
        if locked(&LIVE_GROUPS).contains(&self.0) {
            self.0.kill();
        }
    }
}

/// How listening to a program came to an end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Exited(ExitStatus),
    /// It was stopped at its time limit.
    TimedOut,
    /// It was stopped for writing too much.
    WroteTooMuch,
    /// The listener replied with [`Reply::Leave`], so it may still be running.
    Left,
    /// It has ended, but the system would not say how.
    Unknown,
}

/// How a program ended, and what it printed last.
#[derive(Clone)]
pub struct Finished {
    pub ending: Ending,
    pub output: String,
}

impl Finished {
    /// Whether it exited by itself with status 0.
    pub fn succeeded(&self) -> bool {
        matches!(self.ending, Ending::Exited(status) if status.success())
    }

    /// Whether it was stopped at its limit of time or of size.
    pub fn was_stopped(&self) -> bool {
        matches!(self.ending, Ending::TimedOut | Ending::WroteTooMuch)
    }

    /// The end of its output, for an error's details.
    pub fn last_lines(&self, count: usize) -> String {
        let lines: Vec<&str> = self.output.lines().collect();
        lines[lines.len().saturating_sub(count)..].join("\n")
    }
}

/// Starts `command`. Its standard output and error are collected, unless a file is given for them.
pub fn start(
    mut command: Command,
    input: Input,
    stdout: Option<File>,
    stderr: Option<File>,
) -> Result<Running> {
    let (reader, writer) = std::io::pipe().map_err(|cause| cannot_start(&command, &cause))?;
    let second_writer = writer
        .try_clone()
        .map_err(|cause| cannot_start(&command, &cause))?;
    command.stdin(match input {
        Input::Nothing => Stdio::null(),
        Input::Dialogue => Stdio::piped(),
    });
    command.stdout(stdout.map_or(writer.into(), Stdio::from));
    command.stderr(stderr.map_or(second_writer.into(), Stdio::from));

    // Locked first, so that a Ctrl-C cannot come between the start and its note.
    let mut live = locked(&LIVE_GROUPS);
    let (mut child, group, sentinel) =
        sys::spawn_group(&mut command).map_err(|cause| cannot_start(&command, &cause))?;
    live.push(group);
    // The command holds the pipe's other end, which must close for the output to end.
    drop((live, command));

    let (lines, activity) = sync_channel(4096);
    let exits = lines.clone();
    let stdin = child.stdin.take();
    std::thread::spawn(move || {
        let ending = child.wait().map_or(Ending::Unknown, Ending::Exited);
        drop(sentinel);
        exits.send(Activity::Ended(ending))
    });
    std::thread::spawn(move || forward_output(reader, &lines));
    Ok(Running {
        group,
        stdin,
        activity,
        ending: None,
        output: VecDeque::new(),
        room: None,
    })
}

/// Sends on each line that a program prints, until it closes its output or nobody listens.
fn forward_output(
    pipe: std::io::PipeReader,
    listener: &SyncSender<Activity>,
) -> Result<(), SendError<Activity>> {
    let mut reader = BufReader::with_capacity(LONGEST_LINE, pipe);
    let mut line = Vec::new();
    while let Some(chunk) = reader.fill_buf().ok().filter(|chunk| !chunk.is_empty()) {
        let end = memchr::memchr(b'\n', chunk);
        line.extend_from_slice(&chunk[..end.unwrap_or(chunk.len())]);
        let length = end.map_or(chunk.len(), |end| end + 1);
        let shows_page = end.is_none() && chunk.contains(&b'[');
        reader.consume(length);
        if end.is_some() || line.len() > 2 * LONGEST_LINE {
            line.pop_if(|last| *last == b'\r');
            listener.send(Activity::Line(std::mem::take(&mut line)))?;
        } else if shows_page {
            listener.send(Activity::Page)?;
        }
    }
    if !line.is_empty() {
        listener.send(Activity::Line(line))?;
    }
    listener.send(Activity::Closed)
}

/// Starts a program that inherits `lock`. The lock stays taken while that program or a child of it
/// runs.
pub fn start_holding(lock: &File, command: Command, stdout: Option<File>) -> Result<Running> {
    let _inherited = sys::inheritable(lock).map_err(|cause| cannot_start(&command, &cause))?;
    start(command, Input::Nothing, stdout, None)
}

impl Running {
    /// Writes a line to the program's standard input.
    pub fn send(&mut self, line: &str) {
        if let Some(stdin) = &mut self.stdin {
            // A program that has gone will show that in its exit status.
            let _ = writeln!(stdin, "{line}");
        }
    }

    /// Has the system end the program if it spins on after we were killed, and no sentinel has
    /// ended it.
    pub fn limit_processor_time(&self, limit: Duration) {
        self.group
            .limit_processor_time(limit.saturating_add(2 * GRACE));
    }

    /// Has [`Self::listen`] stop the program once `folder` holds more than this.
    pub fn limit_size(&mut self, folder: &Path, bytes: u64) {
        self.room = Some((folder.to_owned(), bytes));
    }

    fn has_written_too_much(&self) -> bool {
        self.room.as_ref().is_some_and(|(folder, most)| {
            let sizes = files::all_under(folder)
                .into_iter()
                .filter_map(|file| file.metadata().ok());
            sizes.map(|found| found.len()).sum::<u64>() > *most
        })
    }

    /// Whether it has printed a line or ended. That line is lost.
    pub fn has_spoken(&mut self) -> bool {
        match self.activity.try_recv() {
            Ok(Activity::Ended(ending)) => self.ending = Some(ending),
            Ok(Activity::Line(_)) => {}
            _ => return false,
        }
        true
    }

    /// A handle with which another thread can end the program.
    pub fn stopper(&self) -> Stopper {
        Stopper(self.group)
    }

    /// Waits for the end. `on_line` gets each line of output.
    pub fn finish(mut self, limit: Duration, mut on_line: impl FnMut(&str)) -> Finished {
        self.listen(limit.into(), |line| {
            on_line(String::from_utf8_lossy(line).trim_end());
            Reply::Nothing
        })
    }

    /// Hands each line of output to `on_line`, until the program ends or `on_line` leaves it.
    pub fn listen(&mut self, limit: Limit, mut on_line: impl FnMut(&[u8]) -> Reply) -> Finished {
        let mut latest = Instant::now() + limit.total;
        let mut deadline = Instant::now() + limit.stalled;
        let mut next_check = Instant::now() + TIME_BETWEEN_SIZE_CHECKS;
        let mut stopped = None;
        let mut closed = false;
        while !closed || self.ending.is_none() {
            let mut is_too_much = false;
            if Instant::now() >= next_check {
                is_too_much = stopped.is_none() && self.has_written_too_much();
                next_check = Instant::now() + TIME_BETWEEN_SIZE_CHECKS;
            }
            let left = deadline
                .min(latest)
                .checked_duration_since(Instant::now())
                .filter(|_| !is_too_much);
            match left.and_then(|left| {
                self.activity
                    .recv_timeout(left.min(TIME_BETWEEN_SIZE_CHECKS))
                    .ok()
            }) {
                Some(Activity::Line(line)) => {
                    let asked = Instant::now();
                    match on_line(&line) {
                        Reply::Nothing => {}
                        Reply::Leave => {
                            return Finished {
                                ending: Ending::Left,
                                output: String::new(),
                            };
                        }
                        Reply::Say(answer) => {
                            self.send(&answer);
                            latest += asked.elapsed();
                            deadline = Instant::now() + limit.stalled;
                        }
                    }
                    self.output.push_back(line);
                    self.output
                        .drain(..self.output.len().saturating_sub(KEPT_LINES));
                }
                Some(Activity::Page) => deadline = Instant::now() + limit.stalled,
                Some(Activity::Closed) => closed = true,
                Some(Activity::Ended(ending)) => {
                    self.ending = Some(ending);
                    // Something it left in the background may hold the pipe open.
                    latest = Instant::now() + GRACE;
                }
                None if left.is_some() => {}
                None if stopped.is_some() || self.ending.is_some() => break,
                None => {
                    // TeX answers an interrupt by naming the file and line that it had reached.
                    self.group.interrupt();
                    self.stdin = None;
                    stopped = Some(if is_too_much {
                        Ending::WroteTooMuch
                    } else {
                        Ending::TimedOut
                    });
                    deadline = Instant::now() + GRACE;
                    latest = Instant::now() + GRACE;
                }
            }
        }
        if stopped.is_some() {
            self.group.kill();
        }
        let lines: Vec<String> = self
            .output
            .drain(..)
            .map(|line| String::from_utf8_lossy(&line).trim_end().into())
            .collect();
        let ending = stopped.or(self.ending).unwrap_or(Ending::Unknown);
        Finished {
            ending,
            output: lines.join("\n"),
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.ending.is_none() {
            self.group.kill();
            self.activity
                .iter()
                .find(|activity| matches!(activity, Activity::Ended(_)));
        }
        locked(&LIVE_GROUPS).retain(|&group| group != self.group);
    }
}

/// Runs a program to its end.
pub fn run(command: Command, limit: Duration) -> Result<Finished> {
    Ok(start(command, Input::Nothing, None, None)?.finish(limit, |_| ()))
}

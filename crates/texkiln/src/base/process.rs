//! The one place that starts programs: with argument lists, a time limit, and no survivors.

use super::sentinel::Sentinel;
use super::text::locked;
use crate::base::diagnostic::{Diagnostic, Result};
use rustix::process::{Pid, Signal, kill_process_group};
use std::collections::VecDeque;
use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::process::{ChildStdin, Command, ExitStatus, Stdio};
use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

const KEPT_LINES: usize = 2000;
const LONGEST_LINE: usize = 1 << 16;
/// How long an interrupted program gets to say where it was.
const GRACE: Duration = Duration::from_secs(2);

static LIVE_GROUPS: Mutex<Vec<Pid>> = Mutex::new(Vec::new());
static UNDOS: Mutex<Vec<Weak<dyn Fn() + Send + Sync>>> = Mutex::new(Vec::new());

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
        Self { stalled: total, total }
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
    Exited(Option<ExitStatus>),
}

/// A program in a process group of its own, which is ended when this is dropped.
pub struct Running {
    group: Pid,
    stdin: Option<ChildStdin>,
    activity: Receiver<Activity>,
    status: Option<Option<ExitStatus>>,
    output: VecDeque<Vec<u8>>,
}

/// Ends a program from another thread.
#[derive(Clone, Copy)]
pub struct Stopper(Pid);

impl Stopper {
    pub fn stop(self) {
        if locked(&LIVE_GROUPS).contains(&self.0) {
            let _ = kill_process_group(self.0, Signal::KILL);
        }
    }
}

#[derive(Default)]
pub struct Finished {
    pub status: Option<ExitStatus>,
    pub timed_out: bool,
    /// The last lines that it printed.
    pub output: String,
}

impl Finished {
    pub fn succeeded(&self) -> bool {
        !self.timed_out && self.status.is_some_and(|status| status.success())
    }

    pub fn last_lines(&self, count: usize) -> String {
        let lines: Vec<&str> = self.output.lines().collect();
        lines[lines.len().saturating_sub(count)..].join("\n")
    }
}

fn cannot_start(command: &Command, cause: &std::io::Error) -> super::diagnostic::Error {
    let program = command.get_program().to_string_lossy();
    match cause.kind() {
        std::io::ErrorKind::NotFound => super::programs::missing_program(&program).into(),
        _ => Diagnostic::error(format!("cannot start `{program}`: {cause}")).into(),
    }
}

/// Starts `command`. Its standard output and error are collected, unless a file is given for them.
pub fn start(mut command: Command, input: Input, stdout: Option<File>, stderr: Option<File>) -> Result<Running> {
    let (reader, writer) = std::io::pipe().map_err(|cause| cannot_start(&command, &cause))?;
    let second_writer = writer.try_clone().map_err(|cause| cannot_start(&command, &cause))?;
    command.stdin(match input {
        Input::Nothing => Stdio::null(),
        Input::Dialogue => Stdio::piped(),
    });
    command.stdout(stdout.map_or(writer.into(), Stdio::from));
    command.stderr(stderr.map_or(second_writer.into(), Stdio::from));

    let mut sentinel = Sentinel::post();
    let mut live = locked(&LIVE_GROUPS);
    let mut child = command.process_group(0).spawn().map_err(|cause| cannot_start(&command, &cause))?;
    let group = Pid::from_child(&child);
    sentinel.iter_mut().for_each(|sentinel| sentinel.watch(group));
    live.push(group);
    drop((live, command));

    let (lines, activity) = sync_channel(4096);
    let exits = lines.clone();
    let stdin = child.stdin.take();
    std::thread::spawn(move || {
        let status = child.wait().ok();
        drop(sentinel);
        exits.send(Activity::Exited(status))
    });
    std::thread::spawn(move || {
        let (mut reader, mut line) = (BufReader::with_capacity(LONGEST_LINE, reader), Vec::new());
        while let Some(chunk) = reader.fill_buf().ok().filter(|chunk| !chunk.is_empty()) {
            let end = memchr::memchr(b'\n', chunk);
            line.extend_from_slice(&chunk[..end.unwrap_or(chunk.len())]);
            let (length, shows_page) = (end.map_or(chunk.len(), |end| end + 1), end.is_none() && chunk.contains(&b'['));
            reader.consume(length);
            if end.is_some() || line.len() > 2 * LONGEST_LINE {
                lines.send(Activity::Line(std::mem::take(&mut line)))?;
            } else if shows_page {
                lines.send(Activity::Page)?;
            }
        }
        if !line.is_empty() {
            lines.send(Activity::Line(line))?;
        }
        lines.send(Activity::Closed)
    });
    Ok(Running { group, stdin, activity, status: None, output: VecDeque::new() })
}

/// [`start`] for a program that shares `lock`, which so stays taken while it or a child of it runs.
pub fn start_holding(lock: &File, command: Command, stdout: Option<File>) -> Result<Running> {
    // Unlike the files that Rust opens, this copy stays open in a program that is started.
    let _inherited = rustix::io::dup(lock).map_err(|cause| cannot_start(&command, &cause.into()))?;
    start(command, Input::Nothing, stdout, None)
}

impl Running {
    pub fn send(&mut self, line: &str) {
        if let Some(stdin) = &mut self.stdin {
            // A program that has gone will show that in its exit status.
            let _ = writeln!(stdin, "{line}");
        }
    }

    /// Has the system end the program if it spins on after we were killed, and no sentinel has ended it.
    pub fn limit_processor_time(&self, limit: Duration) {
        #[cfg(target_os = "linux")]
        {
            use rustix::process::{Resource, Rlimit, prlimit};
            let seconds = Some(limit.saturating_add(2 * GRACE).as_secs());
            let _ = prlimit(Some(self.group), Resource::Cpu, Rlimit { current: seconds, maximum: seconds });
        }
        #[cfg(not(target_os = "linux"))]
        let _ = limit;
    }

    pub fn stopper(&self) -> Stopper {
        Stopper(self.group)
    }

    /// Waits for the end. `hear` gets each line of output.
    pub fn finish(mut self, limit: Duration, mut hear: impl FnMut(&str)) -> Finished {
        let finished = self.listen(limit.into(), |line| {
            hear(String::from_utf8_lossy(line).trim_end());
            Reply::Nothing
        });
        finished.unwrap_or_default()
    }

    /// Hands each line of output to `hear`, until the program ends or `hear` leaves it.
    pub fn listen(&mut self, limit: Limit, mut hear: impl FnMut(&[u8]) -> Reply) -> Option<Finished> {
        let mut latest = Instant::now() + limit.total;
        let mut deadline = Instant::now() + limit.stalled;
        let (mut timed_out, mut closed) = (false, false);
        while !closed || self.status.is_none() {
            let left = deadline.min(latest).checked_duration_since(Instant::now());
            match left.and_then(|left| self.activity.recv_timeout(left).ok()) {
                Some(Activity::Line(line)) => {
                    let asked = Instant::now();
                    match hear(&line) {
                        Reply::Nothing => {}
                        Reply::Leave => return None,
                        Reply::Say(answer) => {
                            self.send(&answer);
                            (latest, deadline) = (latest + asked.elapsed(), Instant::now() + limit.stalled);
                        }
                    }
                    self.output.push_back(line);
                    self.output.drain(..self.output.len().saturating_sub(KEPT_LINES));
                }
                Some(Activity::Page) => deadline = Instant::now() + limit.stalled,
                Some(Activity::Closed) => closed = true,
                Some(Activity::Exited(status)) => {
                    self.status = Some(status);
                    // Something it left in the background may hold the pipe open.
                    latest = Instant::now() + GRACE;
                }
                None if timed_out || self.status.is_some() => break,
                None => {
                    // TeX answers an interrupt by naming the file and line that it had reached.
                    let _ = kill_process_group(self.group, Signal::INT);
                    self.stdin = None;
                    (timed_out, deadline, latest) = (true, Instant::now() + GRACE, Instant::now() + GRACE);
                }
            }
        }
        if timed_out {
            let _ = kill_process_group(self.group, Signal::KILL);
        }
        let lines: Vec<String> =
            self.output.drain(..).map(|line| String::from_utf8_lossy(&line).trim_end().into()).collect();
        Some(Finished { status: self.status.flatten(), timed_out, output: lines.join("\n") })
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.status.is_none() {
            let _ = kill_process_group(self.group, Signal::KILL);
            self.activity.iter().find(|activity| matches!(activity, Activity::Exited(_)));
        }
        locked(&LIVE_GROUPS).retain(|&group| group != self.group);
    }
}

pub fn exists(id: i32) -> bool {
    Pid::from_raw(id.max(0)).is_some_and(|id| rustix::process::test_kill_process(id).is_ok())
}

/// Runs a program to its end.
pub fn run(command: Command, limit: Duration) -> Result<Finished> {
    Ok(start(command, Input::Nothing, None, None)?.finish(limit, |_| ()))
}

/// The standard output of a quick helper such as `git`; what it printed as an error if it fails.
pub fn ask(command: &mut Command) -> Result<String> {
    let answer = command.stdin(Stdio::null()).output().map_err(|cause| cannot_start(command, &cause))?;
    if !answer.status.success() {
        let failure = Diagnostic::error(format!("`{}` failed", command.get_program().to_string_lossy()));
        return Err(failure.details(String::from_utf8_lossy(&answer.stderr).trim_end()).into());
    }
    Ok(String::from_utf8_lossy(&answer.stdout).trim_end().to_owned())
}

/// Runs a program on the user's terminal, where it can ask for a password.
pub fn run_in_foreground(command: &mut Command) -> Result<bool> {
    let status = command.stdout(std::io::stderr()).status();
    Ok(status.map_err(|cause| cannot_start(command, &cause))?.success())
}

/// Starts a program that belongs to the user from then on, such as a PDF viewer.
pub fn launch(command: &mut Command) -> Result<()> {
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).process_group(0);
    let mut child = command.spawn().map_err(|cause| cannot_start(command, &cause))?;
    std::thread::spawn(move || child.wait());
    Ok(())
}

pub type Undo = Arc<dyn Fn() + Send + Sync>;

/// Has `undo` called if this process is told to end while the caller still holds it.
pub fn undo_on_signal(undo: &Undo) {
    let mut undos = locked(&UNDOS);
    undos.retain(|undo| undo.strong_count() > 0);
    undos.push(Arc::downgrade(undo));
}

/// On Ctrl-C or a request to terminate, ends every started program before this process goes.
pub fn end_programs_on_signal() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
    let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGHUP, SIGQUIT]) else { return };
    std::thread::spawn(move || {
        let Some(signal) = signals.forever().next() else { return };
        // Held to the end, so that nothing new starts.
        let live = locked(&LIVE_GROUPS);
        let deadline = Instant::now() + Duration::from_millis(200);
        while Instant::now() < deadline
            && live.iter().filter(|&&g| kill_process_group(g, Signal::KILL).is_ok()).count() > 0
        {
            std::thread::sleep(Duration::from_millis(2));
        }
        locked(&UNDOS).iter().filter_map(Weak::upgrade).for_each(|undo| undo());
        std::process::exit(128 + signal);
    });
}

/// Shows a file or an address in the program that the system has for it.
pub fn open(target: &std::ffi::OsStr) -> Result<()> {
    launch(Command::new(if cfg!(target_os = "macos") { "open" } else { "xdg-open" }).arg(target))
}

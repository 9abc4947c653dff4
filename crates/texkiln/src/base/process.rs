//! The one place that starts programs: with argument lists, a time limit, and no survivors.

use crate::base::diagnostic::{Diagnostic, Result};
use rustix::process::{Pid, Signal, kill_process_group};
use std::collections::VecDeque;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{ChildStdin, Command, ExitStatus, Stdio};
use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const KEPT_LINES: usize = 2000;
const LONGEST_LINE: u64 = 1 << 16;
/// How long an interrupted program gets to say where it was.
const GRACE: Duration = Duration::from_secs(2);

static LIVE_GROUPS: Mutex<Vec<Pid>> = Mutex::new(Vec::new());

/// Locks a mutex whose content stays valid even if another thread panicked.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub enum Input {
    Nothing,
    /// Lines can be sent with [`Running::send`].
    Dialogue,
    /// An empty, locked file. The lock then lasts as long as the program, even if we are killed.
    Lock(File),
}

enum Activity {
    Line(String),
    Closed,
    Exited(Option<ExitStatus>),
}

/// A program in a process group of its own, which is ended when this is dropped.
pub struct Running {
    group: Pid,
    stdin: Option<ChildStdin>,
    activity: Receiver<Activity>,
    status: Option<Option<ExitStatus>>,
}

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

fn cannot_start(command: &Command, cause: &std::io::Error) -> crate::base::diagnostic::Error {
    let program = command.get_program().to_string_lossy();
    match cause.kind() {
        std::io::ErrorKind::NotFound => crate::commands::setup::missing_program(&program).into(),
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
        Input::Lock(file) => file.into(),
    });
    command.stdout(stdout.map_or(writer.into(), Stdio::from));
    command.stderr(stderr.map_or(second_writer.into(), Stdio::from));

    let mut live = locked(&LIVE_GROUPS);
    let mut child = command.process_group(0).spawn().map_err(|cause| cannot_start(&command, &cause))?;
    let group = Pid::from_child(&child);
    live.push(group);
    drop((live, command));

    let (lines, activity) = sync_channel(4096);
    let exits = lines.clone();
    let stdin = child.stdin.take();
    std::thread::spawn(move || exits.send(Activity::Exited(child.wait().ok())));
    std::thread::spawn(move || {
        let mut reader = BufReader::new(reader);
        let mut line = Vec::new();
        while reader.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line).is_ok_and(|length| length > 0) {
            lines.send(Activity::Line(String::from_utf8_lossy(&line).trim_end().to_owned()))?;
            line.clear();
        }
        lines.send(Activity::Closed)
    });
    Ok(Running { group, stdin, activity, status: None })
}

impl Running {
    pub fn send(&mut self, line: &str) {
        if let Some(stdin) = &mut self.stdin {
            // A program that has gone will show that in its exit status.
            let _ = writeln!(stdin, "{line}");
        }
    }

    /// Has the system end the program if it spins on after we were killed and cannot.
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

    /// Waits for the end. `hear` gets each line of output and may answer it.
    pub fn finish(mut self, limit: Duration, mut hear: impl FnMut(&str) -> Option<&'static str>) -> Finished {
        let mut deadline = Instant::now() + limit;
        let (mut timed_out, mut closed) = (false, false);
        let mut output: VecDeque<String> = VecDeque::new();
        while !closed || self.status.is_none() {
            let left = deadline.checked_duration_since(Instant::now());
            match left.and_then(|left| self.activity.recv_timeout(left).ok()) {
                Some(Activity::Line(line)) => {
                    if let Some(answer) = hear(&line) {
                        self.send(answer);
                    }
                    output.push_back(line);
                    output.drain(..output.len().saturating_sub(KEPT_LINES));
                }
                Some(Activity::Closed) => closed = true,
                Some(Activity::Exited(status)) => {
                    self.status = Some(status);
                    // Something it left in the background may hold the pipe open.
                    deadline = Instant::now() + GRACE;
                }
                None if timed_out || self.status.is_some() => break,
                None => {
                    // TeX answers an interrupt by naming the file and line that it had reached.
                    let _ = kill_process_group(self.group, Signal::INT);
                    self.stdin = None;
                    (timed_out, deadline) = (true, Instant::now() + GRACE);
                }
            }
        }
        if timed_out {
            let _ = kill_process_group(self.group, Signal::KILL);
        }
        Finished { status: self.status.flatten(), timed_out, output: Vec::from(output).join("\n") }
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
    Ok(start(command, Input::Nothing, None, None)?.finish(limit, |_| None))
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
        std::process::exit(128 + signal);
    });
}

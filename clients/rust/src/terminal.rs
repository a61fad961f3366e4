//! Talks to the user on standard error, so that the program's output stays its own.

use std::{
    fs::{self, File},
    io::{self, IsTerminal, Read, Write},
    sync::mpsc,
    thread,
    time::Duration,
};

/// A terminal is no proof that anybody sits at it.
const PATIENCE: Duration = Duration::from_secs(30);

pub fn is_attended() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal() && !is_in_background()
}

/// A background job that read the terminal would be stopped. Only Linux tells.
fn is_in_background() -> bool {
    let status = fs::read_to_string("/proc/self/stat").unwrap_or_default();
    let fields: Vec<&str> = status.rsplit(") ").next().unwrap_or_default().split(' ').collect();
    matches!(fields[..], [_, _, group, _, _, foreground, ..] if foreground != "-1" && foreground != group)
}

/// Unlike `eprint!`, it does not panic on a closed pipe.
pub fn write(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

/// `None` if no answer came.
pub fn ask(question: &str) -> Option<String> {
    write(question);
    let reply = read_line().unwrap_or_default();
    if !reply.ends_with('\n') {
        write("\n");
    }
    // A terminal that the program left in raw mode sends Ctrl-C and Ctrl-D as text.
    Some(reply).filter(|reply| !matches!(reply.as_str(), "" | "\x03" | "\x04"))
}

fn read_line() -> Option<String> {
    let mut input = unlocked_input()?;
    let (sender, receiver) = mpsc::channel();
    let read = move || {
        let mut line = [0; 1024];
        let length = input.read(&mut line).unwrap_or(0);
        sender.send(String::from_utf8_lossy(&line[..length]).into_owned())
    };
    thread::Builder::new().spawn(read).ok()?;
    receiver.recv_timeout(PATIENCE).ok()
}

/// The thread that panicked may hold the lock on standard input.
fn unlocked_input() -> Option<File> {
    #[cfg(windows)]
    let input = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
    #[cfg(not(windows))]
    let input = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
    input.ok().map(File::from)
}

//! Finds the exception that was raised, and decides whether its type may be kept.

use super::{
    frames::{self, Frame, is_own},
    json::Json,
};
use crate::record::{Crash, Label};

const MAX_CHAIN: usize = 32;
/// Python's SDK sends no stack that is longer.
const MAX_FRAMES: usize = 2_000;
/// Asking a program to stop is no crash.
const REQUESTS_TO_STOP: [&str; 2] = ["KeyboardInterrupt", "SystemExit"];
/// The parts of Python's standard library that define exceptions.
const PYTHON_LIBRARY: &str = "argparse asyncio binascii builtins calendar concurrent configparser copy csv ctypes curses \
    dataclasses dbm decimal email ftplib getopt graphlib gzip http imaplib importlib io ipaddress json locale lzma \
    multiprocessing os pathlib pickle plistlib pyexpat queue re shutil smtplib socket sqlite3 ssl statistics struct \
    subprocess tarfile termios threading tkinter tokenize tomllib unittest urllib webbrowser xml xmlrpc zipfile zlib \
    zoneinfo";
const JAVASCRIPT_ERRORS: &str =
    "AggregateError AssertionError Error EvalError RangeError ReferenceError SyntaxError TypeError URIError";

/// What an event shows of where code comes from.
pub struct Origin<'a> {
    /// The project's own.
    pub modules: &'a [String],
    pub is_python: bool,
    /// The event's map of installed packages.
    pub installed: Json<'a>,
}

/// The type, or `other` if it must not be kept, and the frames. `None` if nothing crashed.
pub fn read(exception: Json, origin: &Origin) -> Option<Crash> {
    let [values] = exception.members(["values"]);
    // Causes and the members of a group come first.
    let chain = if values.is_given() { values } else { exception }.last_elements(MAX_CHAIN);
    let (raised, causes) = chain.split_last()?;
    let [kind, module, mechanism] = raised.members(["type", "module", "mechanism"]);
    // Node's messages come as an exception without a type.
    let kind = kind.text().filter(|kind| !REQUESTS_TO_STOP.contains(&kind.as_str()))?;
    let [handled] = mechanism.members(["handled"]);

    let stack = stack_of(*raised);
    let own = |stack: &[Frame]| Some(frames::own(stack, &kind, origin.modules)).filter(|own| !own.is_empty());
    // A wrapper or a group may be raised outside the project, around an error from within it.
    let frames = own(&stack).or_else(|| causes.iter().rev().find_map(|&cause| own(&stack_of(cause))));
    let is_users = match module.text() {
        Some(module) => is_users_module(&module, &stack, origin),
        None => is_users_error_name(&kind, &stack, origin),
    };
    let name = type_name(&kind).filter(|_| !is_users).unwrap_or(Label::OTHER);
    Some(Crash::new(name, frames.unwrap_or_default(), handled.read().unwrap_or(true)))
}

/// Innermost first.
fn stack_of(exception: Json) -> Vec<Frame> {
    let [stacktrace] = exception.members(["stacktrace"]);
    let [frames] = stacktrace.members(["frames"]);
    frames.last_elements(MAX_FRAMES).into_iter().rev().map(Frame::read).collect()
}

/// Node's is free text, so it must look like a name. A class made inside a function keeps its own name only.
fn type_name(kind: &str) -> Option<Label> {
    let name = kind.rsplit("<locals>.").next()?;
    let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_.$".contains(c));
    Label::storable(name).filter(|_| is_name && name.len() <= 128)
}

/// Python names the module that defines a type. In doubt it is the user's, unless the event has no paths to judge by.
fn is_users_module(module: &str, stack: &[Frame], origin: &Origin) -> bool {
    let package = |module: &str| module.split('.').next().unwrap_or_default().trim_start_matches('_').to_owned();
    let wanted = package(module);
    if is_own(module, origin.modules) {
        return false;
    }
    let mut frames = stack.iter().filter(|frame| package(&frame.module) == wanted);
    if module == "__main__" || frames.clone().any(Frame::is_users) {
        return true;
    }
    let can_tell = origin.is_python && (origin.installed.is_given() || stack.iter().any(Frame::has_path));
    let [installed] = origin.installed.members([&wanted]);
    let is_public = PYTHON_LIBRARY.split(' ').any(|name| name == wanted)
        || installed.is_given()
        || frames.any(|frame| frame.has_path());
    can_tell && !is_public
}

/// JavaScript names none, but an error's stack starts where it was made.
fn is_users_error_name(kind: &str, stack: &[Frame], origin: &Origin) -> bool {
    let made_by_user = stack
        .iter()
        .find(|frame| frame.has_path())
        .is_some_and(|frame| frame.is_users() && !is_own(&frame.module, origin.modules));
    !origin.is_python && made_by_user && !JAVASCRIPT_ERRORS.split(' ').any(|name| name == kind)
}

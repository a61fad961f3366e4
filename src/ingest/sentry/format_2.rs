//! Frozen: the type and frames by which format 2 grouped an event. They lead a crash to its cluster of that time.

use std::collections::HashMap;

use super::wire::{Event, Exception, Frame};
use crate::record::{Crash, Hex64, Label};

const STACK_OVERFLOWS: [&str; 3] = ["RecursionError", "RangeError", "StackOverflowError"];
const PYTHON_LIBRARY: &str = "argparse asyncio binascii builtins calendar concurrent configparser copy csv ctypes curses \
    dataclasses dbm decimal email ftplib getopt graphlib gzip http imaplib importlib io ipaddress json locale lzma \
    multiprocessing os pathlib pickle plistlib pyexpat queue re shutil smtplib socket sqlite3 ssl statistics struct \
    subprocess tarfile termios threading tkinter tokenize tomllib unittest urllib webbrowser xml xmlrpc zipfile zlib \
    zoneinfo";
const JAVASCRIPT_ERRORS: &str =
    "AggregateError AssertionError Error EvalError RangeError ReferenceError SyntaxError TypeError URIError";

/// `None` if format 2 dropped the event, or found no frame where there is one now: such clusters mix every bug.
pub fn key(event: &Event, modules: &[String], has_frames_now: bool) -> Option<Hex64> {
    let raised = event.exceptions.0.first().filter(|raised| !raised.kind.is_empty())?;
    let modules: Vec<_> = modules.iter().map(|own| own.replace('/', ".").trim_end_matches('.').to_owned()).collect();
    let stacks = event.exceptions.0.iter().map(|exception| own_frames(exception.frames(), &raised.kind, &modules));
    let frames = stacks.into_iter().find(|frames| !frames.is_empty()).unwrap_or_default();
    if frames.is_empty() && has_frames_now {
        return None;
    }
    let name = type_name(&raised.kind).filter(|_| !is_users_type(raised, event, &modules));
    Some(Crash::stack_hash(&name.unwrap_or(Label::OTHER), &frames))
}

fn is_own(module: &str, modules: &[String]) -> bool {
    let is_rest = |rest: &str| rest.is_empty() || rest.starts_with(['.', ':']);
    modules.iter().any(|own| module.strip_prefix(own).is_some_and(is_rest))
}

fn own_frames(stack: &[Frame], exception_type: &str, modules: &[String]) -> Vec<Label> {
    let may_overflow = STACK_OVERFLOWS.iter().any(|name| exception_type.ends_with(name));
    let (mut first, mut repeats) = (Vec::new(), HashMap::<Label, usize>::new());
    for frame in stack.iter().filter(|frame| is_own(&frame.module, modules)).filter_map(label) {
        if first.len() < Crash::FRAMES && !first.contains(&frame) {
            first.push(frame.clone());
        }
        if may_overflow {
            *repeats.entry(frame).or_default() += 1;
        } else if first.len() == Crash::FRAMES {
            break;
        }
    }
    let mut cycle: Vec<Label> = repeats.into_iter().filter(|it| it.1 >= 3).map(|it| it.0).collect();
    cycle.sort();
    cycle.truncate(Crash::FRAMES);
    if cycle.is_empty() { first } else { cycle }
}

fn label(frame: &Frame) -> Option<Label> {
    let function = if frame.function.contains('[') { frame.function.split(" [as ").next()? } else { &frame.function };
    let function = function.rsplit(['.', ' ']).next()?;
    let is_name = |text: &str, extra: &[u8]| {
        !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || extra.contains(&byte))
    };
    let function = if is_name(function, b"_$<>") { function } else { "<anonymous>" };
    if !is_name(&frame.module, b"_.-@$:/") || frame.module.len() + function.len() >= 240 {
        return None;
    }
    let mut label = String::with_capacity(frame.module.len() + 1 + function.len());
    label.extend(frame.module.chars().map(|c| if matches!(c, ':' | '/') { '.' } else { c }));
    label.extend([":", function]);
    Label::storable(&label)
}

fn type_name(kind: &str) -> Option<Label> {
    let name = kind.rsplit("<locals>.").next()?;
    let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_.$".contains(c));
    Label::storable(name).filter(|_| is_name && name.len() <= 128)
}

fn has_path(frame: &Frame) -> bool {
    !frame.path().is_empty()
}

fn has_users_path(frame: &Frame) -> bool {
    let path = frame.path().to_ascii_lowercase();
    let lib = if frame.had_backslashes() { "/lib/" } else { "/lib/python" };
    let signs = ["site-packages", "dist-packages", "node_modules", "node:", "<frozen", lib];
    has_path(frame) && !signs.iter().any(|sign| path.contains(sign))
}

fn is_users_type(raised: &Exception, event: &Event, modules: &[String]) -> bool {
    let (stack, is_python) = (raised.frames(), &*event.platform == "python");
    if raised.module.is_empty() {
        let maker = stack.iter().find(|frame| has_path(frame));
        return !is_python
            && maker.is_some_and(|frame| has_users_path(frame) && !is_own(&frame.module, modules))
            && !JAVASCRIPT_ERRORS.split(' ').any(|name| name == &*raised.kind);
    }
    if is_own(&raised.module, modules) {
        return false;
    }
    fn package(module: &str) -> &str {
        module.split('.').next().unwrap_or_default().trim_start_matches('_')
    }
    let wanted = package(&raised.module);
    let mut frames = stack.iter().filter(|frame| package(&frame.module) == wanted);
    if &*raised.module == "__main__" || frames.clone().any(has_users_path) {
        return true;
    }
    let can_tell = is_python && (event.installed.is_given() || stack.iter().any(has_path));
    can_tell
        && !PYTHON_LIBRARY.split(' ').any(|name| name == wanted)
        && !frames.any(has_path)
        && !event.installed.has_member(|name, version| name == wanted && version.is_given())
}

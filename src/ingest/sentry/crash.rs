//! Decides whether an event is a crash, and what identifies it.

use std::borrow::Cow;

use super::{
    cause::{self, Cause},
    format_2,
    json::Text,
    platform::{self, Platform},
    stack::{self, Frames},
    wire::{Chain, Event, Exception, short_name},
};
use crate::record::{Crash, Label};

const MAX_TYPE_LENGTH: usize = 128;
/// Asking a program to stop is no crash.
const REQUESTS_TO_STOP: &[&str] = &["Interrupt", "KeyboardInterrupt", "SignalException", "SystemExit"];
const CLOSED_PIPES: &[&str] = &["BrokenPipe", "BrokenPipeError", "EPIPE"];
/// Types that stand for any failed input or output, so that only the message tells of a closed pipe.
const IO_ERRORS: &[&str] = &["Errno", "Error", "IOException", "Os", "PathError", "panic"];

/// `None` if nothing crashed.
pub fn read(event: &mut Event, modules: &[String]) -> Option<Crash> {
    if !is_crash(event) {
        return None;
    }
    let was_exception = !event.exceptions.0.is_empty();
    borrow_threads_stack(event);
    let event = &*event;
    let platform = platform::of(event, modules);
    let platform = &*platform;
    let raised = event.exceptions.0.first()?;
    let Cause { exception, site, deeper, raises } = cause::find(&event.exceptions.0, platform)?;
    if [raised, exception].into_iter().chain(deeper).any(is_closed_pipe) {
        return None;
    }

    let is_public = site.as_ref().is_some_and(|site| site.mentions(&exception.kind)) || platform.is_public(exception);
    let exception_type = is_public.then(|| type_label(exception, platform)).flatten().unwrap_or(Label::OTHER);
    // Deno marks only the cause as unhandled, and Node only the wrapper. Go's level tells instead.
    let claims = event.exceptions.0.iter().filter_map(|exception| exception.mechanism.handled);
    let handled = claims.reduce(|a, b| a && b).unwrap_or(&*event.level != "fatal");

    let (frames, site) = match stack::frames(exception, platform) {
        Frames::Calls(frames) => (frames, site),
        Frames::Cycle(frames) => (frames, None),
    };
    let mut crash = Crash::new(exception_type, frames, handled);
    if let Some(site) = site {
        crash.file = site.file(platform);
        crash.line = site.frame.line.filter(|&line| line > 0);
        crash.line_hash = site.line_hash();
        crash.is_slip = platform.is_slip(&exception.kind) && raises != Some(true);
    }
    crash.fingerprint = event.fingerprint.0;
    crash.format_2_key = was_exception.then(|| format_2::key(event, modules, !crash.frames.is_empty())).flatten();
    Some(crash)
}

fn is_crash(event: &Event) -> bool {
    let Some(raised) = event.exceptions.0.first() else {
        // `panic("text")`. Other SDKs give this level to a mere log message.
        return &*event.platform == "go" && &*event.level == "fatal";
    };
    // PHP reports a warning as an exception, and the program goes on.
    let is_warning = &*raised.kind == "ErrorException" && matches!(&*event.level, "warning" | "info" | "debug");
    // Node's messages come as an exception without a type.
    !(raised.kind.is_empty() || is_warning || REQUESTS_TO_STOP.contains(&&*raised.kind))
}

/// Go and Rust put the stack in `threads` when the error has none of its own.
fn borrow_threads_stack(event: &mut Event) {
    let chain = &mut event.exceptions.0;
    if chain.is_empty() {
        chain.push(Exception { kind: Text(Cow::Borrowed("panic")), ..Exception::default() });
    }
    if matches!(&*event.platform, "go" | "native") && chain.iter().all(|exception| exception.frames().is_empty()) {
        let threads = event.threads.read::<Chain>().0;
        let current = threads.into_iter().max_by_key(|thread| thread.is_current_thread == Some(true));
        if let (Some(raised), Some(thread)) = (chain.first_mut(), current) {
            raised.stack = thread.stack;
        }
    }
}

/// As in `mycli | head`.
fn is_closed_pipe(exception: &Exception) -> bool {
    let (name, message) = (short_name(&exception.kind), exception.message_start());
    let phrases = ["Broken pipe", "broken pipe", "BrokenPipe", "EPIPE", "The pipe is being closed"];
    CLOSED_PIPES.contains(&name) || (IO_ERRORS.contains(&name) && phrases.iter().any(|it| message.contains(it)))
}

/// JavaScript's is free text, so it must look like a name.
fn type_label(exception: &Exception, platform: &dyn Platform) -> Option<Label> {
    let name = platform.type_name(exception);
    let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.split("::").all(|part| part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.$".contains(&byte)));
    Label::storable(name).filter(|_| is_name && name.len() <= MAX_TYPE_LENGTH)
}

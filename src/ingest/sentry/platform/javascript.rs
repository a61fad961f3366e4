//! Node, Deno and Bun. Only a frame's path names its package for certain.

use std::borrow::Cow;

use super::{OwnFrame, Platform, file_name, has_word, is_own, relative_to, without_extension, without_version};
use crate::ingest::sentry::wire::{Event, Exception, Frame};

pub const SLIPS: &[&str] = &["RangeError", "ReferenceError", "TypeError", "URIError"];
const BUILT_IN: &str = "AbortError AggregateError AssertionError DOMException Error EvalError RangeError ReferenceError \
    SuppressedError SyntaxError SystemError TimeoutError TypeError URIError";
const ERROR_CODES: &str = "E2BIG EACCES EADDRINUSE EADDRNOTAVAIL EAGAIN EAI_AGAIN EBADF EBUSY ECANCELED ECONNABORTED \
    ECONNREFUSED ECONNRESET EDQUOT EEXIST EFBIG EHOSTUNREACH EINTR EINVAL EIO EISDIR ELOOP EMFILE ENAMETOOLONG ENETDOWN \
    ENETUNREACH ENFILE ENOBUFS ENODEV ENOENT ENOEXEC ENOMEM ENOSPC ENOSYS ENOTCONN ENOTDIR ENOTEMPTY ENOTFOUND ENOTSUP \
    ENOTTY ENXIO EPERM EPROTO EROFS ESPIPE ESRCH ETIMEDOUT ETXTBSY EXDEV";
/// Where a package's code starts, as a folder or a file.
const ENTRY_POINTS: &str = "bin build cli dist index lib main out src";
/// What a user keeps in a folder named for the project, under one of these, is their own.
const SETTINGS_FOLDERS: &[&str] = &[".config", "Application Support", "Roaming", "etc"];
/// Deno's SDK writes the program's own folder so. As an entry of `modules` it claims all that is there.
const DENO_PROGRAM: &str = "app://";

pub struct JavaScript<'a> {
    modules: &'a [String],
    /// Whether a frame shows the project installed. A folder elsewhere that bears its name is then the user's.
    is_installed: bool,
    checkout: Option<Checkout<'a>>,
}

/// The project, where it runs from outside `node_modules`.
struct Checkout<'a> {
    folder: &'a str,
    package: &'a str,
    /// What calls the project from inside its folder, and is no entry point, may be the user's script.
    callers: Vec<&'a str>,
}

impl<'a> JavaScript<'a> {
    pub fn new(event: &'a Event<'a>, modules: &'a [String]) -> Self {
        let paths = || event.frames().map(Frame::path).filter(|path| !path.is_empty());
        let is_installed = paths().any(|path| installed_path(path).is_some_and(|inside| is_own(inside, modules)));
        let mut callers = Vec::new();
        let mut candidates = paths().take(if is_installed { 0 } else { 64 }).filter(|it| installed_path(it).is_none());
        let found = candidates.find_map(|path| {
            let (folder, package) = modules.iter().find_map(|own| Some((named_folder(path, own)?, own.as_str())))?;
            let first = relative_to(path, folder)?.split(['/', '.']).next()?;
            if has_word(ENTRY_POINTS, first) || first == file_name(package) || folder.starts_with("https:") {
                return Some((folder, package));
            }
            callers.push(path);
            None
        });
        let checkout = found.map(|(folder, package)| Checkout { folder, package, callers });
        Self { modules, is_installed, checkout }
    }

    /// The name of the frame's package, and the frame's file within it.
    fn locate<'p>(&'p self, path: &'p str) -> Option<(&'p str, &'p str)> {
        if let Some(inside) = installed_path(path) {
            return is_own(inside, self.modules).then(|| split_package(inside))?;
        }
        if let Some(checkout) = self.checkout.as_ref().filter(|checkout| !checkout.callers.contains(&path))
            && let Some(file) = relative_to(path, checkout.folder)
        {
            return Some((checkout.package, file));
        }
        if let Some(file) = relative_to(path, DENO_PROGRAM) {
            return self.modules.iter().any(|own| own.starts_with(DENO_PROGRAM)).then_some(("", file));
        }
        // A program in one file, such as /usr/local/bin/mycli.
        let name = file_name(path);
        (!self.is_installed
            && path.starts_with('/')
            && self.modules.iter().any(|own| own.ends_with(name) && file_name(own) == name))
        .then_some(("", name))
    }
}

impl Platform for JavaScript<'_> {
    fn own_frame<'a>(&self, frame: &'a Frame, _: Option<&Frame>) -> Option<OwnFrame<'a>> {
        let module = match frame.has_full_path().then(|| self.locate(frame.path())) {
            Some(Some((package, file))) => {
                let path = [package, "/", without_extension(file)].concat();
                Cow::Owned(module_name(path.trim_start_matches('/')).into_owned())
            }
            // Outside `node_modules`, the SDK's name for the user's `mycli.js` is `mycli`.
            Some(None) if self.is_installed || !frame.module.contains([':', '.']) => return None,
            _ => is_own(&frame.module, self.modules).then(|| module_name(&frame.module))?,
        };
        Some(OwnFrame { module, function: function_name(&frame.function) })
    }

    fn file(&self, frame: &Frame, own: &OwnFrame) -> Option<String> {
        let file = if frame.has_full_path() { self.locate(frame.path())?.1 } else { frame.path() };
        let (stem, extension) = file.split_at_checked(without_extension(file).len())?;
        let in_package = ["/", stem].concat();
        let stem = without_hash(&in_package).get(1..)?;
        let is_code = extension.is_empty() || has_word(".js .mjs .cjs .jsx .ts .mts .cts .tsx", extension);
        (is_code && own.module.ends_with(&stem.replace('/', "."))).then(|| [stem, extension].concat())
    }

    /// An error names no module, but its stack starts where it was made.
    fn is_public<'e>(&self, exception: &'e Exception) -> bool {
        let has_file = |frame: &&Frame| frame.path().contains(['/', ':', '.']);
        // What calls the project may be the user's program, even if it is installed.
        let is_caller = |package| {
            let mut callers = exception.frames().iter().skip_while(|frame| self.own_frame(frame, None).is_none());
            callers.any(|frame| package_of(frame) == Some(package))
        };
        let is_public_code = |frame: &'e Frame| {
            let path = frame.path();
            package_of(frame).is_some_and(|package| !is_caller(package))
                || ["node:", "ext:", "bun:", "internal:", "https://jsr.io/"].iter().any(|it| path.starts_with(it))
                || self.own_frame(frame, None).is_some()
        };
        // A message with no stack is an SDK's, and not that of a sender who has chosen what to send.
        let is_chosen = !exception.frames().is_empty() || !exception.message.is_given();
        is_built_in(&exception.kind) || exception.frames().iter().find(has_file).map_or(is_chosen, is_public_code)
    }

    fn is_slip(&self, exception_type: &str) -> bool {
        SLIPS.contains(&exception_type)
    }

    fn type_name<'a>(&self, exception: &'a Exception) -> &'a str {
        error_code(exception).unwrap_or(&exception.kind)
    }
}

pub fn is_built_in(exception_type: &str) -> bool {
    has_word(BUILT_IN, exception_type) || has_word(ERROR_CODES, exception_type)
}

/// A failed system call is a bare `Error`: "ENOENT: no such file", "connect ECONNREFUSED ::1", "spawn git ENOENT".
pub fn error_code<'a>(exception: &'a Exception) -> Option<&'a str> {
    let words = (&*exception.kind == "Error").then(|| exception.message_start().split(' '))?;
    let mut candidates = words.clone().take(2).chain(words.rev().take(1)).map(|word| word.trim_end_matches(':'));
    candidates.find(|word| word.starts_with('E') && has_word(ERROR_CODES, word))
}

/// V8 writes `TheirClass.f [as theirName]` for `f`, and a bundler renames a second `f` to `f$1`.
pub fn function_name(function: &str) -> Option<&str> {
    let written = function.split('[').next()?.trim_end();
    let name = written.rsplit(['.', ' ', '#']).next()?;
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let name = name.split_once('$').filter(|(_, rest)| is_number(rest)).map_or(name, |(name, _)| name);
    // A bundler names a module's body by its path, and a timer lends its name to an anonymous callback.
    let is_made_up = name.starts_with('<') || written.contains('/') || matches!(name, "_onTimeout" | "_onImmediate");
    (!is_made_up).then_some(name)
}

/// With dots for the separators of `mycli.lib:core`, and no hash.
pub fn module_name(module: &str) -> Cow<'_, str> {
    // The SDK leaves every extension on but JavaScript's.
    let is_file = |(stem, extension): &(&str, &str)| stem.contains(':') && has_word("ts mts cts tsx jsx", extension);
    let module = without_hash(module.rsplit_once('.').filter(is_file).map_or(module, |(stem, _)| stem));
    if module.contains([':', '/']) { module.replace("::", ".").replace([':', '/'], ".").into() } else { module.into() }
}

/// A bundler names its files by their content, as in `chunk-5KJ2XQ7A`, `index-BvT3x-_a` and `cli.3f9a1c2b`.
fn without_hash(stem: &str) -> &str {
    let Some((folder, name)) = stem.rfind(['/', ':']).and_then(|at| stem.split_at_checked(at + 1)) else { return stem };
    let looks_random = |hash: &str| hash.bytes().skip(1).any(|byte| byte.is_ascii_digit() || byte.is_ascii_uppercase());
    let eight = name.split_at_checked(name.len().saturating_sub(9)).filter(|(_, end)| end.starts_with('-'));
    let kept =
        match eight.map(|(start, end)| (start, end.get(1..).unwrap_or_default())).or(name.rsplit_once(['-', '.'])) {
            _ if name.starts_with("chunk-") || name.starts_with("chunk.") => "chunk",
            Some((start, hash)) if !start.is_empty() && hash.len() >= 8 && looks_random(hash) => start,
            _ => name,
        };
    stem.get(..folder.len() + kept.len()).unwrap_or(stem)
}

/// What follows the last `node_modules`.
fn installed_path(path: &str) -> Option<&str> {
    path.contains("node_modules/").then(|| path.rsplit_once("node_modules/"))?.map(|(_, inside)| inside)
}

/// The package's name, with its scope, and the file within it.
fn split_package(inside: &str) -> Option<(&str, &str)> {
    let (cut, _) = inside.match_indices('/').nth(usize::from(inside.starts_with('@')))?;
    inside.get(..cut).zip(inside.get(cut + 1..))
}

fn package_of<'a>(frame: &'a Frame) -> Option<&'a str> {
    Some(split_package(installed_path(frame.path())?)?.0)
}

/// The innermost folder that is named for the package, with the version that a cache puts in or under its name.
fn named_folder<'a>(path: &'a str, package: &str) -> Option<&'a str> {
    let name = Some(file_name(package)).filter(|name| !name.is_empty())?;
    let (mut folder, mut below) = (path.rsplit_once('/')?.0, None);
    while let Some((parent, last)) = folder.rsplit_once('/').filter(|_| folder.contains(name)) {
        if without_version(last) == name && !SETTINGS_FOLDERS.contains(&file_name(parent)) {
            return below.or(Some(folder));
        }
        below = (last.starts_with(|c: char| c.is_ascii_digit()) && last.contains('.')).then_some(folder);
        folder = parent;
    }
    None
}

//! Python. A frame's `module` names its package, and its path shows whether that is true.

use std::borrow::Cow;

use super::{
    OwnFrame, Platform, file_name, folder_of, has_word, is_own, is_spelling_of, is_within, javascript, relative_to,
    without_extension,
};
use crate::ingest::sentry::wire::{Event, Exception, Frame};

pub const SLIPS: &[&str] = &[
    "AttributeError",
    "IndexError",
    "KeyError",
    "NameError",
    "OverflowError",
    "StopIteration",
    "TypeError",
    "UnboundLocalError",
    "UnicodeDecodeError",
    "UnicodeEncodeError",
    "ValueError",
    "ZeroDivisionError",
];
/// The usual names of a decorator's inner function, and a module's body on the way to a function.
pub const WRAPPERS: &[&str] = &["<module>", "_wrapper", "wrapped", "wrapper"];
/// The parts of the standard library that define exceptions, without a leading underscore.
const STANDARD_LIBRARY: &str = "argparse asyncio binascii builtins calendar compression concurrent configparser copy csv \
    ctypes curses dataclasses dbm decimal email exceptiongroup ftplib getopt graphlib gzip http imaplib importlib io \
    ipaddress json locale lzma mailbox multiprocessing netrc optparse os pathlib pickle plistlib poplib pyexpat queue re \
    shutil smtplib socket sqlite3 ssl statistics struct subprocess tarfile termios threading tkinter tokenize tomllib \
    unittest urllib wave webbrowser xml xmlrpc zipfile zipimport zlib zoneinfo";

pub struct Python<'a> {
    event: &'a Event<'a>,
    modules: &'a [String],
    /// For each of `modules`, the folder that it was imported from, where a frame shows that.
    roots: Vec<Option<&'a str>>,
}

impl<'a> Python<'a> {
    pub fn new(event: &'a Event<'a>, modules: &'a [String]) -> Self {
        let root = |own: &String| {
            let frames = event.frames().filter(|frame| frame.has_full_path() && is_within(&frame.module, own));
            // The paths of compiled modules, which have no source, are made up.
            frames.filter(|frame| !frame.source.is_null()).find_map(import_root)
        };
        Self { event, modules, roots: modules.iter().map(root).collect() }
    }

    /// The real name of the module that was run as `__main__`, if it is the project's.
    fn main_module(&self, path: &str) -> Option<String> {
        let stem = path.strip_suffix(".py")?;
        self.modules.iter().zip(&self.roots).find_map(|(own, root)| {
            let inside = match root {
                Some(root) => relative_to(stem, root),
                None => stem.rsplit_once("-packages/").map(|(_, inside)| inside).or_else(|| {
                    let inside = stem.get(stem.len().checked_sub(own.len() + "/__main__".len())?..)?;
                    (inside.ends_with("/__main__") && import_root_of(stem, inside).is_some()).then_some(inside)
                }),
            };
            inside.filter(|inside| is_within(inside, own)).map(|inside| inside.replace('/', "."))
        })
    }

    /// Code that the project passes to `exec`, or loads as a plugin, can run under one of the project's module names.
    fn is_from_elsewhere(&self, frame: &Frame, root: Option<&str>) -> bool {
        let is_compiled = || frame.source.is_null() && import_root(frame).is_some();
        let is_outside = |root| {
            let top = frame.module.split('.').next().unwrap_or_default();
            !relative_to(frame.path(), root).is_some_and(|inside| is_within(inside, top))
        };
        file_name(frame.path()).starts_with('<')
            || (frame.has_full_path() && root.is_some_and(is_outside) && !is_compiled())
    }

    /// Whether the package's frames show it to be a library. What calls the project may be the user's program, even
    /// if it is installed.
    fn is_library(&self, package: &str) -> bool {
        let is_standard = has_word(STANDARD_LIBRARY, package);
        let is_projects = |frame: &Frame| self.own_frame(frame, None).is_some();
        let is_its = |frame: &Frame| package_of(&frame.module) == package && !frame.path().is_empty();
        // A frozen program has no source for what it bundles.
        let is_frozen = |frame: &Frame| frame.source.is_null() || frame.path().contains("/_MEI");
        let outermost_own = self.event.frames().find(|frame| is_projects(frame));
        let is_bundled =
            |frame: &Frame| outermost_own.is_some_and(is_frozen) && is_frozen(frame) && import_root(frame).is_some();
        let is_caller = self.event.frames().take_while(|frame| !is_projects(frame)).any(is_its);
        let mut frames = self.event.frames().filter(|frame| is_its(frame));
        (is_standard || !is_caller) && frames.all(|frame| is_installed(frame.path(), is_standard) || is_bundled(frame))
    }
}

impl Platform for Python<'_> {
    fn own_frame<'a>(&self, frame: &'a Frame, _: Option<&Frame>) -> Option<OwnFrame<'a>> {
        let module = match self.modules.iter().zip(&self.roots).find(|(own, _)| is_within(&frame.module, own)) {
            Some((_, root)) if self.is_from_elsewhere(frame, *root) => return None,
            Some(_) if frame.module.contains([':', '/']) => javascript::module_name(&frame.module),
            Some(_) => Cow::Borrowed(&*frame.module),
            None if &*frame.module == "__main__" => self.main_module(frame.path())?.into(),
            None => return None,
        };
        let function = frame.function.rsplit('.').next().filter(|&it| it == "<module>" || !it.starts_with('<'));
        Some(OwnFrame { module, function })
    }

    fn file(&self, frame: &Frame, own: &OwnFrame) -> Option<String> {
        let (name, module) = (file_name(frame.path()), own.module.replace('.', "/"));
        if name == "__init__.py" {
            return Some(module + "/__init__.py");
        }
        let extension = name.strip_prefix(file_name(&module)).filter(|it| matches!(*it, ".py" | ".pyw" | ".pyx"))?;
        Some(module + extension)
    }

    fn is_public(&self, exception: &Exception) -> bool {
        let module = &*exception.module;
        if module.is_empty() || is_own(module, self.modules) {
            return true;
        }
        if module == "__main__" {
            let main = self.event.frames().find(|frame| &*frame.module == "__main__");
            return main.is_some_and(|frame| self.main_module(frame.path()).is_some());
        }
        let package = package_of(module);
        if self.event.frames().any(|frame| package_of(&frame.module) == package && !frame.path().is_empty()) {
            return self.is_library(package);
        }
        // With no path and no list of packages, the sender has already chosen what to send.
        let installed = self.event.installed;
        has_word(STANDARD_LIBRARY, package)
            || installed.has_member(|name, _| is_spelling_of(name, package))
            || !(installed.is_given() || self.event.frames().any(Frame::has_full_path))
    }

    fn is_slip(&self, exception_type: &str) -> bool {
        SLIPS.contains(&exception_type)
    }

    fn type_name<'a>(&self, exception: &'a Exception) -> &'a str {
        without_locals(&exception.kind)
    }

    fn is_wrapper(&self, function: &str) -> bool {
        WRAPPERS.contains(&function)
    }
}

/// A class made inside a function keeps its own name only.
pub fn without_locals(name: &str) -> &str {
    name.rsplit_once('>').map_or(name, |(outer, inner)| match outer.ends_with("<locals") {
        true => inner.trim_start_matches('.'),
        false => name,
    })
}

fn package_of(module: &str) -> &str {
    module.split('.').next().unwrap_or_default().trim_start_matches('_')
}

/// A user's folder may be called `lib` too, so only the standard library's packages count there.
fn is_installed(path: &str, is_standard: bool) -> bool {
    let has = |signs: &[&str]| signs.iter().any(|sign| path.contains(sign));
    has(&["/site-packages/", "/dist-packages/"]) || (is_standard && has(&["<frozen ", "/Lib/", "/lib/", "/lib64/"]))
}

/// The folder that a frame's module was imported from, if its path ends as its name does.
fn import_root<'a>(frame: &'a Frame) -> Option<&'a str> {
    let stem = without_extension(frame.path());
    import_root_of(if file_name(stem) == "__init__" { folder_of(stem) } else { stem }, &frame.module)
}

fn import_root_of<'a>(stem: &'a str, module: &str) -> Option<&'a str> {
    let (root, inside) = stem.split_at_checked(stem.len().checked_sub(module.len())?)?;
    let root = if root.is_empty() { root } else { root.strip_suffix('/')? };
    is_within(inside, module).then_some(root)
}

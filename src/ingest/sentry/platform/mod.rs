//! One reader for each platform. It says which frames are the project's, and which types are not the user's.
//!
//! Where a name may be the project's or the user's, it is dropped.

mod dotnet;
mod go;
mod java;
mod javascript;
mod php;
mod plain;
mod python;
mod ruby;
mod rust;

use std::borrow::Cow;

use super::wire::{Event, Exception, Frame};

pub struct OwnFrame<'a> {
    pub module: Cow<'a, str>,
    /// `None` for one that the compiler made, such as a closure with no name of its own.
    pub function: Option<&'a str>,
}

pub trait Platform {
    /// `None` for a frame that is not the project's.
    fn own_frame<'a>(&self, frame: &'a Frame, caller: Option<&Frame>) -> Option<OwnFrame<'a>>;

    /// The file of an own frame, relative to the project's package.
    fn file(&self, frame: &Frame, own: &OwnFrame) -> Option<String>;

    /// Whether the type is known to come from the project, the runtime or a published library.
    fn is_public(&self, exception: &Exception) -> bool;

    /// Whether the runtime raises this type at a line that went wrong, as with a null pointer.
    fn is_slip(&self, exception_type: &str) -> bool;

    fn type_name<'a>(&self, exception: &'a Exception) -> &'a str {
        &exception.kind
    }

    /// Whether a function of this name only passes a call on, and so tells no two bugs apart.
    fn is_wrapper(&self, _function: &str) -> bool {
        false
    }
}

pub fn of<'a>(event: &'a Event<'a>, modules: &'a [String]) -> Box<dyn Platform + 'a> {
    let extension = || event.frames().map(Frame::path).find(|path| !path.is_empty())?.rsplit('.').next();
    match if event.platform.is_empty() { extension().unwrap_or_default() } else { &event.platform } {
        "python" | "py" => Box::new(python::Python::new(event, modules)),
        "node" | "javascript" | "js" | "mjs" | "cjs" | "ts" => Box::new(javascript::JavaScript::new(event, modules)),
        "native" | "rust" | "rs" => Box::new(rust::Rust::new(event, modules)),
        "go" => Box::new(go::Go::new(event, modules)),
        "ruby" | "rb" => Box::new(ruby::Ruby::new(event, modules)),
        "java" => Box::new(java::Java { modules }),
        "php" => Box::new(php::Php { modules }),
        "csharp" | "cs" => Box::new(dotnet::DotNet { modules }),
        _ => Box::new(plain::Plain { modules }),
    }
}

/// For the long lists, which are written as words.
fn has_word(words: &str, name: &str) -> bool {
    !name.is_empty() && words.as_bytes().split(|&byte| byte == b' ').any(|word| word == name.as_bytes())
}

fn is_separator(byte: u8) -> bool {
    matches!(byte, b'.' | b':' | b'/' | b'\\')
}

/// Whether a name is the namespace or lies in it. Any separator stands for any other, and `-` for `_`.
fn is_within(name: &str, namespace: &str) -> bool {
    let namespace = match namespace.as_bytes() {
        [b'\\', rest @ .., b'\\'] | [b'\\', rest @ ..] | [rest @ .., b'.' | b'/' | b'\\'] | rest => rest,
    };
    let is_alike = |(&a, &b): (&u8, &u8)| a == b || (is_separator(a) && is_separator(b)) || (a, b) == (b'_', b'-');
    name.as_bytes().split_at_checked(namespace.len()).is_some_and(|(start, rest)| {
        !start.is_empty()
            && start.iter().zip(namespace).all(is_alike)
            && rest.first().is_none_or(|&it| is_separator(it))
    })
}

/// The SDKs' own `in_app` is false for whatever is installed, so the project's `modules` decide.
fn is_own(name: &str, modules: &[String]) -> bool {
    modules.iter().any(|own| is_within(name, own))
}

/// Whether two names differ only in case and punctuation, as a gem's and its namespace's do.
fn is_spelling_of(a: &str, b: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = u8> {
        text.bytes().filter(u8::is_ascii_alphanumeric).map(|byte| byte.to_ascii_lowercase())
    }
    !a.is_empty() && letters(a).eq(letters(b))
}

/// A folder's name without the version that a package manager adds, as in `mycli-1.2.3` and `mycli@v1.2.3`.
fn without_version(folder: &str) -> &str {
    let is_version = |rest: &str| {
        let digits = rest.strip_prefix('v').unwrap_or(rest);
        let after = digits.trim_start_matches(|c: char| c.is_ascii_digit());
        after.len() < digits.len() && after.starts_with('.')
    };
    let cut = folder.match_indices(['-', '@']).find(|&(at, _)| at > 0 && folder.get(at + 1..).is_some_and(is_version));
    cut.and_then(|(at, _)| folder.get(..at)).unwrap_or(folder)
}

fn file_name(path: &str) -> &str {
    path.get(path.bytes().rposition(|byte| byte == b'/').map_or(0, |slash| slash + 1)..).unwrap_or_default()
}

fn folder_of(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(folder, _)| folder)
}

fn without_extension(path: &str) -> &str {
    path.rsplit_once('.').filter(|(_, extension)| !extension.contains('/')).map_or(path, |(stem, _)| stem)
}

/// The rest of a path that lies in the folder.
fn relative_to<'a>(path: &'a str, folder: &str) -> Option<&'a str> {
    path.strip_prefix(folder)?.strip_prefix('/')
}

/// The end of a path: its file, and as many of the folders above as pass the test. No other name can be in it.
fn tail(path: &str, is_known_folder: impl Fn(&str) -> bool) -> &str {
    let mut parts = path.rsplit('/');
    let file = parts.next().unwrap_or_default();
    let folders: usize = parts.take(16).take_while(|it| is_known_folder(it)).map(|it| it.len() + 1).sum();
    path.get(path.len() - file.len() - folders..).unwrap_or_default()
}

/// Without what stands in angle or square brackets. Type arguments can name the user's types.
fn outside_brackets(text: &str) -> impl Iterator<Item = (usize, u8)> {
    let (mut depth, mut previous) = (0_usize, 0);
    text.bytes().enumerate().filter(move |&(_, byte)| {
        let was_inside = depth > 0;
        match byte {
            b'<' | b'[' => depth += 1,
            b'>' | b']' if !matches!(previous, b'-' | b'=') => depth = depth.saturating_sub(1),
            _ => {}
        }
        previous = byte;
        !was_inside && depth == 0
    })
}

/// The runs of text that lie outside brackets, cut at each separator.
fn parts_outside_brackets<'a>(text: &'a str, separators: &[u8]) -> Vec<&'a str> {
    let (mut parts, mut run) = (Vec::new(), 0..0);
    for (at, _) in outside_brackets(text).filter(|(_, byte)| !separators.contains(byte)) {
        if at != run.end {
            parts.extend(text.get(run).filter(|part| !part.is_empty()));
            run = at..at;
        }
        run.end = at + 1;
    }
    parts.extend(text.get(run).filter(|part| !part.is_empty()));
    parts
}

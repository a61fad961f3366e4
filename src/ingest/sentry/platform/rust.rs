//! Rust. A function's name starts with its crate or, in a build with only line tables, its path shows the crate.

use super::{
    OwnFrame, Platform, file_name, has_word, is_own, is_within, outside_brackets, parts_outside_brackets, plain,
    relative_to, tail, without_extension, without_version,
};
use crate::ingest::sentry::wire::{Event, Exception, Frame};

/// The SDK takes an error's type from the first word of its `Debug` text, which for any other may be the user's.
const STANDARD_ERRORS: &str = "AddrParseError BorrowError BorrowMutError Custom Error FromUtf8Error Kind NotPresent \
    NotUnicode NulError Os ParseBoolError ParseCharError ParseFloatError ParseIntError PoisonError RecvError SendError \
    StripPrefixError SystemTimeError TryFromIntError TryFromSliceError Utf8Error panic";

pub struct Rust<'a> {
    modules: &'a [String],
    /// The `src` folder of one of the project's crates, where a frame shows it.
    sources: Option<&'a str>,
}

impl<'a> Rust<'a> {
    pub fn new(event: &'a Event<'a>, modules: &'a [String]) -> Self {
        let frames = event.frames().filter(|frame| is_own(&frame.function, modules) && frame.has_full_path());
        let sources = frames.take(8).find_map(|frame| split_at_sources(frame.path())).map(|(folder, _)| folder);
        Self { modules, sources: sources.filter(|folder| !folder.starts_with("/rustc/")) }
    }

    /// The crate that a path is in, if its folder is named for one of the project's, and the file within `src`.
    fn locate<'p>(&self, path: &'p str) -> Option<(&str, &'p str)> {
        let (sources, file) = split_at_sources(path)?;
        let mut folders = sources.rsplit('/').skip(1);
        let folder = without_version(folders.next()?);
        // Cargo keeps a git dependency in `checkouts/<name>-<hash>/<commit>`.
        let checkout =
            folders.next().filter(|_| folders.next() == Some("checkouts")).and_then(|it| it.rsplit_once('-'));
        let name = checkout.map_or(folder, |(name, _)| name);
        let is_named = |own: &&String| own.len() == name.len() && (is_within(name, own) || is_within(own, name));
        Some((self.modules.iter().find(is_named)?, file))
    }

    fn is_own_file(&self, path: &str) -> bool {
        self.locate(path).is_some() || self.sources.is_some_and(|folder| relative_to(path, folder).is_some())
    }

    /// The parts of a qualified name, if it is the project's.
    fn own_names<'f>(&self, frame: &'f Frame) -> Option<Vec<&'f str>> {
        let parts = |text| parts_outside_brackets(text, b":");
        let function = &*frame.function;
        let Some(inside) = function.strip_prefix('<') else {
            if is_own(&frame.module, self.modules) && !function.contains("::") {
                return Some(
                    frame.module.split([':', '.']).filter(|it| !it.is_empty()).chain(parts(function)).collect(),
                );
            }
            return is_own(function.split('[').next()?, self.modules).then(|| parts(function));
        };
        // `<Type as Trait>::method`. The user may implement a trait of theirs for a type of the project's.
        let (header, method) = function.split_at_checked(outside_brackets(function).next()?.0)?;
        let (of_type, of_trait) = inside.get(..header.len().checked_sub(2)?).map(split_at_as)?;
        let is_own_name = |name: &str| is_own(name.split('[').next().unwrap_or_default(), self.modules);
        let owner = [of_type.trim_start_matches('&').trim_start_matches("mut "), of_trait].into_iter();
        let owner = owner.into_iter().find(|name| is_own_name(name))?;
        let is_standard = ["core::", "alloc::", "std::"].iter().any(|it| of_trait.starts_with(it));
        let is_certain = is_own_name(of_type) && (of_trait.is_empty() || is_own_name(of_trait) || is_standard);
        let is_own =
            self.is_own_file(frame.path()) || (is_certain && !(frame.has_full_path() && of_trait.contains('<')));
        (is_own && !frame.path().starts_with("/rustc/")).then(|| [parts(owner), parts(method)].concat())
    }
}

impl Platform for Rust<'_> {
    fn own_frame<'a>(&self, frame: &'a Frame, _: Option<&Frame>) -> Option<OwnFrame<'a>> {
        if let Some(mut names) = self.own_names(frame) {
            names.pop_if(|last| {
                last.len() == 17 && last.starts_with('h') && last.contains(|c: char| c.is_ascii_digit())
            });
            // A closure counts as the function that it is in.
            names.truncate(names.iter().position(|name| name.starts_with('{')).unwrap_or(names.len()));
            let function = if frame.function.ends_with("<unknown>") { None } else { names.pop() };
            // Types are left out, since a build with only line tables does not name them.
            names.retain(|name| !name.starts_with(|c: char| c.is_ascii_uppercase()));
            return Some(OwnFrame { module: names.join(".").into(), function });
        }
        let name = frame.function.split('<').next().filter(|name| !name.is_empty() && !name.contains("::"));
        let Some((own, file)) = name.and_then(|_| self.locate(frame.path())) else {
            return plain::frame_without_path(frame, self.modules);
        };
        let mut module = own.replace('-', "_");
        for part in without_extension(file).split('/').filter(|part| !matches!(*part, "main" | "lib" | "mod")) {
            module.extend([".", part]);
        }
        Some(OwnFrame { module: module.into(), function: name })
    }

    fn file(&self, frame: &Frame, own: &OwnFrame) -> Option<String> {
        let path = frame.path();
        if let Some((_, file)) = self.locate(path) {
            return Some(["src/", file].concat());
        }
        // A macro or `include!` can put a function in a file of any name, so only names that it has itself are kept.
        let is_known = |name: &str| own.module.split('.').any(|part| part == name);
        let file = tail(path, |folder| is_known(folder) || matches!(folder, "src" | "bin"));
        let file = file.get(file.rfind("src/")?..)?;
        let stem = without_extension(file_name(file));
        (is_known(stem) || matches!(stem, "main" | "lib" | "mod")).then(|| file.to_owned())
    }

    /// Without a message, the event is not the SDK's, and its sender has chosen the type.
    fn is_public(&self, exception: &Exception) -> bool {
        has_word(STANDARD_ERRORS, &exception.kind)
            || !(exception.message.is_given() || exception.frames().iter().any(Frame::has_full_path))
    }

    fn is_slip(&self, exception_type: &str) -> bool {
        exception_type == "panic"
    }
}

/// The innermost `src` folder, and the file within it.
fn split_at_sources(path: &str) -> Option<(&str, &str)> {
    let (sources, file) = path.split_at_checked(path.rfind("/src/")? + "/src".len())?;
    Some((sources, file.get(1..)?))
}

fn split_at_as(header: &str) -> (&str, &str) {
    let is_as = |&(at, _): &(usize, u8)| header.get(at..).is_some_and(|rest| rest.starts_with(" as "));
    let parts = outside_brackets(header).find(is_as).and_then(|(at, _)| header.get(..at).zip(header.get(at + 4..)));
    parts.unwrap_or((header, ""))
}

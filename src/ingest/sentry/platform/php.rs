//! PHP. A function's name starts with its namespace, and Composer's path names its package.

use super::{OwnFrame, Platform, file_name, has_word, is_own, is_spelling_of, plain, tail};
use crate::ingest::sentry::wire::{Exception, Frame, short_name};

const SLIPS: &str = "ArgumentCountError DivisionByZeroError Error TypeError UnhandledMatchError ValueError";
/// The runtime's other classes. Any other class in no namespace may be the user's.
const BUILT_IN: &str = "ArithmeticError AssertionError BadFunctionCallException BadMethodCallException CompileError \
    DOMException DateMalformedStringException DomainException ErrorException Exception InvalidArgumentException \
    JsonException LengthException LogicException OutOfBoundsException OutOfRangeException OverflowException PDOException \
    ParseError PharException RangeException ReflectionException RuntimeException Sentry\\Exception\\FatalErrorException \
    UnderflowException UnexpectedValueException";

pub struct Php<'a> {
    pub modules: &'a [String],
}

impl Php<'_> {
    /// The file within the project's Composer package.
    fn locate<'p>(&self, path: &'p str) -> Option<&'p str> {
        let (package, file) = package_of(path)?;
        self.modules.iter().any(|own| is_spelling_of(package, own)).then_some(file)
    }
}

impl Platform for Php<'_> {
    fn own_frame<'a>(&self, frame: &'a Frame, caller: Option<&Frame>) -> Option<OwnFrame<'a>> {
        let name = &*frame.function;
        // An anonymous class is named for its parent, and may be the user's.
        if name.contains('@') {
            return None;
        }
        // `Own\Store::Own\{closure}` or, from PHP 8.4, `Own\Store::{closure:Own\Store::walk():8}`.
        let (before, closure) = name.split_once("{closure").map_or((name, None), |(before, rest)| (before, Some(rest)));
        let (owner, function) = before.split_once("::").or_else(|| before.rsplit_once('\\')).unwrap_or(("", before));
        // The user can bind a closure of theirs to an object of the project's.
        let written_in = closure.and_then(|rest| rest.rsplit("{closure").next()?.strip_prefix(':'));
        let written_in = written_in.or(closure.and(Some(function).filter(|_| name.contains("::"))));
        let owner = if owner.is_empty() { written_in.and_then(|it| it.split([':', '(']).next()) } else { Some(owner) };

        let is_built_in = closure.is_none() && caller.is_some_and(|caller| frame.is_at_line_of(caller));
        let in_package = self.locate(frame.path()).filter(|_| !is_built_in);
        let by_name =
            owner.is_some_and(|it| is_own(it, self.modules)) && written_in.is_none_or(|it| is_own(it, self.modules));
        let module = match (owner, in_package) {
            (Some(owner), _) if by_name => owner.replace('\\', "."),
            (Some(owner), Some(_)) if closure.is_none() && owner.contains('\\') => owner.replace('\\', "."),
            (_, Some(file)) => file.trim_end_matches(".php").replace('/', "."),
            _ => return plain::frame_without_path(frame, self.modules),
        };
        Some(OwnFrame { module: module.into(), function: Some(function).filter(|_| closure.is_none()) })
    }

    fn file(&self, frame: &Frame, own: &OwnFrame) -> Option<String> {
        let is_known = |folder: &str| folder == "src" || own.module.split('.').any(|part| part == folder);
        let by_namespace = || {
            let file = tail(frame.path(), is_known);
            file.get(file.rfind("src/").unwrap_or(0)..)
                .filter(|file| file_name(file).strip_suffix(".php").is_some_and(is_known))
        };
        self.locate(frame.path()).or_else(by_namespace).map(str::to_owned)
    }

    fn is_public(&self, exception: &Exception) -> bool {
        let kind = &*exception.kind;
        let vendor = kind.split_once('\\').map(|(vendor, _)| vendor);
        let is_of_vendor = |frame: &Frame| {
            frame.function.split_once('\\').map(|(vendor, _)| vendor) == vendor && package_of(frame.path()).is_some()
        };
        has_word(SLIPS, kind)
            || has_word(BUILT_IN, kind)
            || is_own(kind, self.modules)
            || (vendor.is_some() && exception.frames().first().is_some_and(is_of_vendor))
            || !(exception.message.is_given() || exception.frames().iter().any(Frame::has_full_path))
    }

    fn is_slip(&self, exception_type: &str) -> bool {
        has_word(SLIPS, exception_type)
    }

    fn type_name<'a>(&self, exception: &'a Exception) -> &'a str {
        // The name of an anonymous class ends in its path, and so is refused whole.
        if exception.kind.contains('@') { &exception.kind } else { short_name(&exception.kind) }
    }
}

/// The Composer package that a path is in, as `vendor/name`, and the file within it.
fn package_of(path: &str) -> Option<(&str, &str)> {
    let (_, inside) = path.contains("/vendor/").then(|| path.rsplit_once("/vendor/"))??;
    let (cut, _) = inside.match_indices('/').nth(1)?;
    inside.get(..cut).zip(inside.get(cut + 1..))
}

//! Ruby. Only a frame's path names its gem on every version, so a frame is named by its file.

use super::{
    OwnFrame, Platform, file_name, has_word, is_own, is_spelling_of, plain, relative_to, without_extension,
    without_version,
};
use crate::ingest::sentry::wire::{Event, Exception, Frame};

const SLIPS: &str =
    "FloatDomainError FrozenError IndexError KeyError NameError NoMethodError TypeError ZeroDivisionError";
/// The core's other exceptions, and the namespaces of the standard library's.
const STANDARD_LIBRARY: &str = "ArgumentError Bundler CSV ClosedQueueError Date EOFError Encoding EncodingError Errno \
    Exception FiberError Gem IO IOError IPAddr JSON LoadError LocalJumpError Math Net NoMatchingPatternError \
    NoMatchingPatternKeyError NoMemoryError NotImplementedError OpenSSL OpenURI OptionParser Psych RangeError Regexp \
    RegexpError Resolv RuntimeError ScriptError SecurityError Socket SocketError StandardError StopIteration SyntaxError \
    SystemCallError SystemStackError ThreadError Timeout URI UncaughtThrowError Zlib";

pub struct Ruby<'a> {
    event: &'a Event<'a>,
    modules: &'a [String],
    /// Whether a frame shows the project as an installed gem. A folder elsewhere that bears its name is then the user's.
    is_installed: bool,
}

impl<'a> Ruby<'a> {
    pub fn new(event: &'a Event<'a>, modules: &'a [String]) -> Self {
        let mut ruby = Self { event, modules, is_installed: false };
        ruby.is_installed = event.frames().any(|it| gem_of(it.path()).is_some_and(|(gem, _)| ruby.is_own_name(gem)));
        ruby
    }

    fn is_own_name(&self, name: &str) -> bool {
        self.modules.iter().any(|own| is_spelling_of(name, own))
    }

    /// The file within the project's gem, without its `lib` folder.
    fn locate<'p>(&self, path: &'p str) -> Option<&'p str> {
        if let Some((gem, file)) = gem_of(path) {
            return self.is_own_name(gem).then(|| relative_to(file, "lib").unwrap_or(file));
        }
        // A checkout, or a system's package: `lib/notes.rb`, and all in `lib/notes`.
        let (_, file) = path.rsplit_once("/lib/").filter(|_| !self.is_installed)?;
        let file = relative_to(file, "ruby/vendor_ruby").unwrap_or(file);
        (is_own(file, self.modules) || self.is_own_name(file.split(['/', '.']).next()?)).then_some(file)
    }
}

impl Platform for Ruby<'_> {
    fn own_frame<'a>(&self, frame: &'a Frame, caller: Option<&Frame>) -> Option<OwnFrame<'a>> {
        let Some(file) = self.locate(frame.path()) else { return plain::frame_without_path(frame, self.modules) };
        // `block (2 levels) in Notes::Book#walk` and `rescue in walk` count as `walk`.
        let (prefix, method) = frame.function.rsplit_once(' ').unwrap_or(("", &frame.function));
        if prefix.is_empty() && caller.is_some_and(|caller| frame.is_at_line_of(caller)) {
            return None;
        }
        let function = match method.rsplit(['.', '#']).next()?.trim_end_matches(['?', '!', '=']) {
            name if name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') => Some(name),
            _ if method.is_empty() || method.ends_with('>') && method.contains(char::is_alphabetic) => None,
            _ => Some("<operator>"),
        };
        Some(OwnFrame { module: without_extension(file).replace('/', ".").into(), function })
    }

    fn file(&self, frame: &Frame, _: &OwnFrame) -> Option<String> {
        let in_gem = gem_of(frame.path()).map(|(_, file)| file.to_owned());
        in_gem.or_else(|| Some(["lib/", self.locate(frame.path())?].concat()))
    }

    fn is_public(&self, exception: &Exception) -> bool {
        let namespace = exception.kind.split(':').next().unwrap_or_default();
        let is_its_gem = |frame: &Frame| gem_of(frame.path()).is_some_and(|(gem, _)| is_spelling_of(gem, namespace));
        has_word(SLIPS, namespace)
            || has_word(STANDARD_LIBRARY, namespace)
            || self.is_own_name(namespace)
            || is_own(&exception.kind, self.modules)
            || exception.frames().iter().any(is_its_gem)
            || !(exception.message.is_given() || self.event.frames().any(Frame::has_full_path))
    }

    fn is_slip(&self, exception_type: &str) -> bool {
        has_word(SLIPS, exception_type)
    }

    fn type_name<'a>(&self, exception: &'a Exception) -> &'a str {
        exception.kind.strip_prefix("Errno::").unwrap_or(&exception.kind)
    }
}

/// The gem that a path is in, and the file within it. Bundler names a git dependency's folder by its commit.
fn gem_of(path: &str) -> Option<(&str, &str)> {
    let (home, inside) = path.contains("/gems/").then(|| path.rsplit_once("/gems/"))??;
    let (folder, file) = inside.split_once('/')?;
    let gem = if file_name(home) == "bundler" { folder.rsplit_once('-')?.0 } else { without_version(folder) };
    (gem.len() < folder.len()).then_some((gem, file))
}

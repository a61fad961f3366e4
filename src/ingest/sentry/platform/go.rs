//! Go. A frame's `module` is its import path, but just `main` for a program, whether the project's or the user's.

use super::{
    OwnFrame, Platform, file_name, folder_of, has_word, is_own, is_within, parts_outside_brackets, plain, relative_to,
};
use crate::ingest::sentry::{
    json::Raw,
    wire::{Event, Exception, Frame},
};

/// A type has only its package's last name, which the user's packages may share, so these are listed whole.
const STANDARD_ERRORS: &str = "base64.CorruptInputError context.deadlineExceededError csv.ParseError errors.errorString \
    errors.fundamental errors.joinError errors.withMessage errors.withStack exec.Error exec.ExitError fmt.wrapError \
    fmt.wrapErrors fs.PathError json.InvalidUnmarshalError json.MarshalerError json.SyntaxError json.UnmarshalTypeError \
    json.UnsupportedTypeError json.UnsupportedValueError net.AddrError net.DNSError net.OpError net.ParseError \
    netip.parseAddrError netip.parsePrefixError os.LinkError os.SyscallError panic reflect.ValueError strconv.NumError \
    syntax.Error syscall.Errno template.ExecError time.ParseError tls.CertificateVerificationError url.Error \
    xml.SyntaxError";

pub struct Go<'a> {
    modules: &'a [String],
    event: &'a Event<'a>,
    /// The project's module path, and the folder that it was built in.
    root: Option<(&'a str, &'a str)>,
    is_own_program: bool,
    /// The folder of one of the project's packages other than `main`.
    library: Option<&'a str>,
}

impl<'a> Go<'a> {
    pub fn new(event: &'a Event<'a>, modules: &'a [String]) -> Self {
        let paths = || modules.iter().map(|own| own.trim_end_matches('/')).filter(|&own| own != "main");
        let shown_by = |frame: &'a Frame| {
            let own = paths().find(|own| is_within(&frame.module, own))?;
            let folder = folder_of(frame.path()).strip_suffix(without_major(frame.module.get(own.len()..)?))?;
            (!folder.is_empty() && !is_closure(&frame.function)).then_some((own, folder))
        };
        // In the module cache, in a GOPATH and with `-trimpath`, a path holds the module path.
        let spelled_in = |frame: &'a Frame| {
            let path = frame.path();
            let (own, at) = paths().filter(|own| own.contains('/')).find_map(|own| Some((own, path.find(own)?)))?;
            let rest = path.get(at + own.len()..).filter(|rest| rest.starts_with(['/', '@']))?;
            let version = rest.get(1..)?.split(['/', '@']).next().filter(|&first| is_major(first)).map_or(0, str::len);
            Some((own, path.get(..at + own.len() + version + rest.get(version..)?.find('/')?)?))
        };
        let shown = event.frames().find_map(|frame| Some((shown_by(frame)?, folder_of(frame.path()))));
        let (root, library) = shown.unzip();
        let root = root.or_else(|| event.frames().take(64).find_map(spelled_in));
        // Only the main module has this version.
        let is_built = |name: &str, version: Raw| version.json() == "\"(devel)\"" && is_own(name, modules);
        let is_own_program = modules.iter().any(|own| own == "main") || event.installed.has_member(is_built);
        Self { modules, event, root, is_own_program, library }
    }

    fn own_package(&self, frame: &Frame, is_inlined: bool) -> Option<String> {
        let is_main = &*frame.module == "main";
        if !is_main && !is_inlined {
            return is_own(&frame.module, self.modules).then(|| self.stable_path(&frame.module));
        }
        match self.root.and_then(|(own, root)| Some((own, relative_to(frame.path(), root)?))) {
            Some((_, file)) if file.starts_with("vendor/") => None,
            Some((own, file)) if is_inlined && file.contains('/') => {
                Some([without_major_end(own), "/", folder_of(file)].concat())
            }
            Some((own, _)) if !is_main => Some(without_major_end(own).to_owned()),
            // One folder holds one package.
            Some(_) if self.library == Some(folder_of(frame.path())) => None,
            Some(_) => Some("main".into()),
            None => (is_main && !is_inlined && self.is_own_program).then(|| "main".into()),
        }
    }

    /// Without the major version, so that a bug keeps its name in the next one.
    fn stable_path(&self, package: &str) -> String {
        let own = self.modules.iter().map(|own| own.trim_end_matches('/')).find(|own| is_within(package, own));
        let (own, rest) = package.split_at_checked(own.map_or(0, str::len)).unwrap_or_default();
        [without_major_end(own), without_major(rest)].concat().replace("%2e", ".")
    }
}

impl Platform for Go<'_> {
    fn own_frame<'a>(&self, frame: &'a Frame, _: Option<&Frame>) -> Option<OwnFrame<'a>> {
        let is_closure = is_closure(&frame.function);
        if &*frame.module != "main" && !is_closure && !is_own(&frame.module, self.modules) {
            return plain::frame_without_path(frame, self.modules);
        }
        let mut names = parts_outside_brackets(&frame.function, b".-");
        names.truncate(names.iter().rposition(|name| !is_made_up(name)).map_or(0, |last| last + 1));
        let function = names.pop();
        // An inlined function's closure takes its caller's name and package as a prefix, and only its path is right.
        let receiver = names
            .iter()
            .rposition(|name| name.starts_with("(*"))
            .filter(|&at| names.get(at + 1..).is_some_and(|rest| rest.is_empty() || rest == [")"]));
        let is_inlined = is_closure && receiver.unwrap_or(names.len()) > 0;
        let receiver = if is_closure { receiver.and_then(|at| names.get(at)) } else { names.first() };

        let mut module = self.own_package(frame, is_inlined)?;
        if let Some(receiver) = receiver {
            module.extend([".", receiver.trim_matches(['(', '*', ')'])]);
        }
        Some(OwnFrame { module: module.into(), function })
    }

    fn file(&self, frame: &Frame, _: &OwnFrame) -> Option<String> {
        let inside = self.root.and_then(|(_, root)| relative_to(frame.path(), root));
        inside
            .or(Some(file_name(frame.path())).filter(|_| &*frame.module == "main"))
            .filter(|file| file.ends_with(".go"))
            .map(str::to_owned)
    }

    fn is_public(&self, exception: &Exception) -> bool {
        let name = self.type_name(exception);
        let Some((package, _)) = name.split_once('.') else {
            return name == "panic" || !exception.message.is_given();
        };
        let mut frames = self.event.frames().filter(|frame| file_name(&frame.module) == package).take(64).peekable();
        let is_published = |frame: &Frame| frame.path().contains("@v") && &*frame.module != "main";
        package == "runtime"
            || has_word(STANDARD_ERRORS, name)
            || frames.peek().is_some() && frames.all(|it| is_published(it) || self.own_frame(it, None).is_some())
    }

    fn is_slip(&self, exception_type: &str) -> bool {
        exception_type.trim_start_matches('*').starts_with("runtime.")
    }

    fn type_name<'a>(&self, exception: &'a Exception) -> &'a str {
        exception.kind.trim_start_matches('*').split('[').next().unwrap_or_default()
    }
}

/// The `func1` and `2` of `Walk.func1.2`, and the like for `defer`, `go`, `range` and method values.
fn is_made_up(name: &str) -> bool {
    let word = name.trim_end_matches(|c: char| c.is_ascii_digit());
    name == "fm" || (word.len() < name.len() && matches!(word, "" | "func" | "deferwrap" | "gowrap" | "range"))
}

fn is_closure(function: &str) -> bool {
    function.ends_with(|c: char| c.is_ascii_digit())
        && function.rsplit_once(['.', '-']).is_some_and(|it| is_made_up(it.1))
}

fn is_major(segment: &str) -> bool {
    segment.strip_prefix('v').is_some_and(|digits| digits.parse::<u32>().is_ok_and(|major| major >= 2))
}

/// `/store` for `/v2/store`.
fn without_major(rest: &str) -> &str {
    let first = rest.split('/').nth(1).filter(|first| rest.starts_with('/') && is_major(first));
    first.and_then(|first| rest.get(first.len() + 1..)).unwrap_or(rest)
}

fn without_major_end(module_path: &str) -> &str {
    module_path.rsplit_once('/').filter(|(_, last)| is_major(last)).map_or(module_path, |(start, _)| start)
}

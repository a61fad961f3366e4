//! Java. A frame's `module` is its class, and nothing shows where a class came from.

use super::{OwnFrame, Platform, file_name, is_own, is_within, without_extension};
use crate::ingest::sentry::wire::{Exception, Frame, short_name};

pub const SLIPS: &[&str] = &[
    "ArithmeticException",
    "ArrayIndexOutOfBoundsException",
    "ClassCastException",
    "ConcurrentModificationException",
    "IndexOutOfBoundsException",
    "NegativeArraySizeException",
    "NoSuchElementException",
    "NullPointerException",
    "NumberFormatException",
    "StringIndexOutOfBoundsException",
];
/// The platform's packages, and those of publishers of open source. Any other may be the user's.
const PUBLIC_PACKAGES: &str = "java javax jakarta jdk sun com.sun org.w3c org.xml.sax android kotlin kotlinx scala groovy \
    com.fasterxml com.google.common com.google.gson com.google.protobuf io.grpc io.netty junit okhttp3 org.apache \
    org.eclipse org.gradle org.junit org.postgresql org.springframework org.sqlite org.yaml picocli";

pub struct Java<'a> {
    pub modules: &'a [String],
}

impl Platform for Java<'_> {
    fn own_frame<'a>(&self, frame: &'a Frame, _: Option<&Frame>) -> Option<OwnFrame<'a>> {
        let class = is_own(&frame.module, self.modules).then_some(&*frame.module)?;
        // The compiler numbers anonymous classes, as in `Main$1`, and the runtime makes `Main$$Lambda$14/0x0800`.
        let is_made_up = |at: &usize| class.as_bytes().get(at + 1).is_some_and(|it| *it == b'$' || it.is_ascii_digit());
        let cut = class.match_indices('$').map(|(at, _)| at).find(is_made_up).unwrap_or(class.len());
        let (module, rest) = class.split_at_checked(cut)?;
        let is_generated = rest.starts_with("$$") && !rest.starts_with("$$anon");
        (!is_generated).then(|| OwnFrame { module: module.into(), function: written_name(&frame.function) })
    }

    fn file(&self, frame: &Frame, own: &OwnFrame) -> Option<String> {
        let name = file_name(frame.path());
        let is_source = [".java", ".kt", ".scala", ".groovy", ".clj"].iter().any(|it| name.ends_with(it));
        let (package, _) =
            own.module.rsplit_once('.').filter(|it| is_source && it.1.starts_with(without_extension(name)))?;
        Some([&package.replace('.', "/"), "/", name].concat())
    }

    fn is_public(&self, exception: &Exception) -> bool {
        let name = if exception.module.is_empty() { &exception.kind } else { &exception.module };
        // A class in no package is the user's, unless the sender has left out packages and files alike.
        let is_chosen = || !name.contains('.') && exception.frames().iter().all(|frame| frame.path().is_empty());
        is_own(name, self.modules)
            || PUBLIC_PACKAGES.split(' ').any(|package| is_within(name, package))
            || (exception.module.is_empty() && (is_chosen() || self.is_slip(name) && !name.contains('.')))
    }

    fn is_slip(&self, exception_type: &str) -> bool {
        SLIPS.contains(&short_name(exception_type))
    }
}

/// The method as its author named it: `walk` for `lambda$walk$0` and Kotlin's `walk$lambda$1`, and none for `access$100`.
pub fn written_name(method: &str) -> Option<&str> {
    let mut parts = method.split('$');
    match (parts.next()?, parts.next()) {
        ("lambda", Some("new")) => Some("<init>"),
        ("lambda", Some("null" | "static")) | ("access", Some(_)) => None,
        ("lambda", Some(enclosing)) => Some(enclosing),
        ("", Some("anonfun")) => parts.next(),
        (name, Some(rest)) if !name.is_empty() && !rest.is_empty() => Some(name),
        _ => Some(method),
    }
}

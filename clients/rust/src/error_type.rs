//! Names an error without any of its message.

use std::{
    any::type_name,
    fmt::{self, Debug, Display, Write},
    mem::needs_drop,
};

use crate::crates::Crates;

/// What `Debug` calls the errors of the standard library.
const STANDARD: &str = "AddrParseError Custom FromUtf8Error Kind NulError Os ParseBoolError ParseCharError \
    ParseFloatError ParseIntError RecvError SystemTimeError TryFromIntError TryFromSliceError Utf8Error";

/// As Sentry's SDK does, it takes the name that `Debug` starts with, which for an enum is the variant. In a library
/// that name may be the host's, unless the type is known when compiling.
pub fn name<E: Debug + ?Sized>(error: &E, crates: &Crates, has_host: bool) -> String {
    let path = type_name::<E>().trim_start_matches('&').split('<').next().unwrap_or_default();
    let is_own = crates.owns(path);
    let declared = path.rsplit("::").next().filter(|_| is_own);
    let printed = printed_name(error, is_own && !needs_drop::<E>());
    let printed = printed.filter(|name| is_own || !has_host || STANDARD.split(' ').any(|standard| standard == name));
    printed.as_deref().or(declared).unwrap_or("other").to_owned()
}

/// A hand-written `Debug` may print the message. `derive` and `debug_struct` write a name, and then a bracket by
/// itself. A name alone is trusted only from a type that owns no text.
fn printed_name<E: Debug + ?Sized>(error: &E, holds_no_text: bool) -> Option<String> {
    let mut pieces = FirstPieces(Vec::new());
    let _ = write!(pieces, "{error:#?}");
    let name = match pieces.0.as_slice() {
        [name, bracket] if matches!(bracket.as_str(), "(\n" | " {\n" | " { .. }") => name,
        [name] if holds_no_text => name,
        _ => return None,
    };
    let is_name = name.starts_with(|c: char| c.is_ascii_uppercase()) && name.chars().all(|c| c.is_ascii_alphanumeric());
    is_name.then(|| name.clone())
}

struct FirstPieces(Vec<String>);

impl Write for FirstPieces {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        if self.0.len() < 2 {
            self.0.push(piece.to_owned());
        }
        Ok(())
    }
}

/// `mycli | head` is no crash. The error may be wrapped, so its text is all that tells.
pub fn is_closed_pipe<E: Debug + Display + ?Sized>(error: &E) -> bool {
    let mut text = String::new();
    let _ = write!(text, "{error} {error:?}");
    ["BrokenPipe", "Broken pipe", "(os error 232)"].iter().any(|sign| text.contains(sign))
}

//! The runtime and the system, each from a fixed list.

use super::json::{Raw, Text, members};
use crate::record::Label;

/// How a runtime's name starts, with what is kept. Debian's Ruby calls itself `ruby3.1`.
const RUNTIMES: [(&str, &str); 17] = [
    ("cpython", "cpython"),
    ("pypy", "pypy"),
    ("graalpy", "graalpy"),
    ("python", "python"),
    ("node", "node"),
    ("bun", "bun"),
    ("deno", "deno"),
    ("electron", "electron"),
    ("java", "java"),
    ("go", "go"),
    ("rust", "rustc"),
    ("ruby", "ruby"),
    ("jruby", "jruby"),
    ("truffleruby", "truffleruby"),
    ("php", "php"),
    (".net", "dotnet"),
    ("mono", "mono"),
];
/// Node and .NET report a Linux distribution by its own name.
const LINUX: &[&str] = &[
    "linux", "debian", "ubuntu", "fedora", "red hat", "centos", "suse", "alpine", "arch", "gentoo", "nixos", "mint",
    "rocky",
];
/// Each family, with the words that show it. The first that fits counts: "darwin" holds "win".
const SYSTEMS: [(&str, &[&str]); 5] = [
    ("macos", &["darwin", "macos", "mac os", "osx"]),
    ("windows", &["win"]),
    ("android", &["android"]),
    ("bsd", &["bsd"]),
    ("linux", LINUX),
];

#[derive(Default)]
struct Described<'a> {
    name: Text<'a>,
    version: Text<'a>,
    description: Text<'a>,
}

members!(Described<'a> { "name" => name: value, "version" => version: value, "raw_description" => description: value });

/// Such as `cpython-3.13`. The patch level narrows a sender down and helps nobody.
pub fn runtime(context: Raw, platform: &str) -> Option<Label> {
    let Described { name, version, .. } = context.read();
    let name = name.to_ascii_lowercase();
    let follows_name = |rest: &str| rest == "c" || !rest.starts_with(|c: char| c.is_ascii_alphabetic());
    let known = RUNTIMES.into_iter().find(|(start, _)| name.strip_prefix(start).is_some_and(follows_name));
    // Java's SDK gives the vendor as the name.
    let name = if platform == "java" && !name.is_empty() { "java" } else { known?.1 };
    let version = version.trim_start_matches(|c: char| c.is_ascii_alphabetic() || c == ' ');
    let numbers = version.split(|c: char| !c.is_ascii_digit()).take(2);
    let numbers: Vec<&str> = numbers.take_while(|number| (1..=3).contains(&number.len())).collect();
    Label::parse([name, "-", &numbers.join(".")].concat().trim_end_matches('-'))
}

pub fn system(context: Raw) -> Option<Label> {
    let Described { name, description, .. } = context.read();
    let name = if name.is_empty() { description } else { name };
    let name = name.get(..name.floor_char_boundary(64))?.to_ascii_lowercase();
    let family = SYSTEMS.into_iter().find(|(_, words)| words.iter().any(|word| name.contains(word)))?;
    Some(Label::fixed(family.0))
}

//! Reduces a backtrace to the project's own functions. Nothing else in it leaves the machine.

use std::env;

use serde_json::{Value, json};

use crate::crates::{Crates, Function};

const MAX_FUNCTIONS: usize = 10;

pub struct Stack {
    /// Innermost first, each once.
    pub frames: Vec<Function>,
    /// Where the innermost stood.
    pub site: Option<Site>,
    /// Whether the program's `main` may be somebody else's.
    pub has_host: bool,
}

pub struct Site {
    pub file: Option<String>,
    pub line: u32,
}

impl Stack {
    /// `location` is the file and line that a panic names, which a build without debug info still has.
    pub fn read(backtrace: &str, location: Option<(&str, u32)>, crates: &Crates) -> Self {
        let mut stack = Self { frames: Vec::new(), site: None, has_host: true };
        let calls = calls_in(backtrace);
        // A backtrace has full paths, but the compiler knew those of the workspace as relative ones.
        let workspace = location.and_then(|(file, _)| {
            calls
                .iter()
                .find_map(|(_, place)| place.as_ref()?.0.strip_suffix(file).filter(|it| it.ends_with(['/', '\\'])))
        });
        for (symbol, place) in &calls {
            let place = place.as_ref().map(|(path, line)| {
                let relative = workspace.and_then(|folder| path.strip_prefix(folder));
                (relative.filter(|path| crates.file(path).is_some()).unwrap_or(path), *line)
            });
            let Some(function) = crates.function(symbol, place.map(|(path, _)| path)) else {
                continue;
            };
            stack.has_host &= !function.is_main();
            if stack.frames.is_empty() {
                stack.site = place.map(|(path, line)| Site { file: crates.file(path), line });
            }
            if stack.frames.len() < MAX_FUNCTIONS && !stack.frames.contains(&function) {
                stack.frames.push(function);
            }
        }
        if let Some((path, line)) = location.filter(|_| stack.site.is_none())
            && let Some(function) = crates.unnamed_function_in(path)
        {
            stack.site = Some(Site { file: crates.file(path), line });
            if stack.frames.is_empty() {
                stack.frames.push(function);
            }
        }
        stack
    }

    /// As in an event, outermost first.
    pub fn to_json(&self) -> Value {
        let name = |frame: &Function| json!({ "function": format!("{}::{}", frame.module, frame.name) });
        let mut frames: Vec<Value> = self.frames.iter().rev().map(name).collect();
        if let (Some(innermost), Some(site)) = (frames.last_mut(), &self.site) {
            innermost["lineno"] = site.line.into();
            if let Some(file) = &site.file {
                innermost["filename"] = file.as_str().into();
            }
        }
        json!({ "frames": frames })
    }
}

/// Each symbol, with its file and line. Only the text of a `Backtrace` is stable API:
///
/// ```text
///    3: mycli::config::load
///              at ./src/config.rs:6:13
/// ```
fn calls_in(backtrace: &str) -> Vec<(&str, Option<(String, u32)>)> {
    let folder = env::current_dir().unwrap_or_default();
    let mut calls = Vec::new();
    for text in backtrace.lines().map(str::trim) {
        if let (Some(place), Some((_, found))) = (text.strip_prefix("at "), calls.last_mut()) {
            *found =
                path_and_line(place).map(|(path, line)| match path.strip_prefix("./").or(path.strip_prefix(".\\")) {
                    Some(inside) => (folder.join(inside).to_string_lossy().into_owned(), line),
                    None => (path.to_owned(), line),
                });
        } else {
            // A function that was inlined has no number.
            let numbered = text.split_once(": ").filter(|(number, _)| number.parse::<u32>().is_ok());
            calls.push((numbered.map_or(text, |(_, symbol)| symbol), None));
        }
    }
    calls
}

/// The column is optional.
fn path_and_line(place: &str) -> Option<(&str, u32)> {
    let cut = |text| str::rsplit_once(text, ':').and_then(|(start, number)| Some((start, number.parse().ok()?)));
    let last = cut(place)?;
    cut(last.0).or(Some(last))
}

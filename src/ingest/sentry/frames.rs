//! Reduces a stack to the innermost frames of the project's own code.

use std::collections::HashMap;

use super::json::Json;
use crate::record::{Crash, Label};

const MAX_FRAME_LENGTH: usize = 240;
const STACK_OVERFLOWS: [&str; 3] = ["RecursionError", "RangeError", "StackOverflowError"];
/// Signs in a path that the file was installed, or comes with the runtime.
const LIBRARY_PATHS: [&str; 7] =
    ["site-packages", "dist-packages", "node_modules", "node:", "/lib/python", "\\lib\\", "<frozen"];

pub struct Frame {
    pub module: String,
    function: String,
    /// `None` without a path. The path itself is not kept.
    is_library: Option<bool>,
}

impl Frame {
    pub fn read(frame: Json) -> Self {
        let [module, function, path, file] =
            frame.members(["module", "function", "abs_path", "filename"]).map(Json::text);
        let path = path.or(file).map(|path| path.to_ascii_lowercase());
        Self {
            module: module.unwrap_or_default(),
            function: function.unwrap_or_default(),
            is_library: path.map(|path| LIBRARY_PATHS.iter().any(|sign| path.contains(sign))),
        }
    }

    pub fn has_path(&self) -> bool {
        self.is_library.is_some()
    }

    pub fn is_users(&self) -> bool {
        self.is_library == Some(false)
    }

    /// `module:function`. Node writes `mycli.lib:core` for the module, and `TheirClass.f [as theirName]` for `f`.
    fn label(&self) -> Option<Label> {
        let function = self.function.split(" [as ").next()?.rsplit(['.', ' ']).next()?;
        let is_name = |text: &str, extra: &str| {
            !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || extra.contains(c))
        };
        let function = if is_name(function, "_$<>") { function } else { "<anonymous>" };
        let module = self.module.replace([':', '/'], ".");
        let frame = format!("{module}:{function}");
        Label::storable(&frame).filter(|_| is_name(&module, "_.-@$") && frame.len() <= MAX_FRAME_LENGTH)
    }
}

/// The SDKs' own `in_app` is false for whatever is installed, so the project's `modules` decide.
pub fn is_own(module: &str, modules: &[String]) -> bool {
    modules.iter().any(|own| {
        let rest = module.strip_prefix(own.replace('/', ".").trim_end_matches('.'));
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', ':']))
    })
}

/// Takes a stack innermost first. A frame counts once, however deep the recursion went.
pub fn own(stack: &[Frame], exception_type: &str, modules: &[String]) -> Vec<Label> {
    let all: Vec<Label> =
        stack.iter().filter(|frame| is_own(&frame.module, modules)).filter_map(Frame::label).collect();
    let mut repeats = HashMap::<&Label, usize>::new();
    all.iter().for_each(|frame| *repeats.entry(frame).or_default() += 1);

    // A stack overflows anywhere in its cycle, or in what the cycle calls, so the cycle alone identifies it.
    let mut cycle: Vec<Label> = repeats.iter().filter(|it| *it.1 >= 3).map(|(&frame, _)| frame.clone()).collect();
    if !cycle.is_empty() && STACK_OVERFLOWS.iter().any(|name| exception_type.ends_with(name)) {
        cycle.sort();
        cycle.truncate(Crash::FRAMES);
        return cycle;
    }
    all.iter().filter(|frame| repeats.remove(frame).is_some()).take(Crash::FRAMES).cloned().collect()
}

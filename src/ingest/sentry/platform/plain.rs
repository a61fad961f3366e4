//! An event of no known platform, whose frames are the project's by their `module` alone.

use super::{OwnFrame, Platform, file_name, is_own, java, javascript, python, tail, without_extension};
use crate::ingest::sentry::wire::{Exception, Frame, short_name};

pub struct Plain<'a> {
    pub modules: &'a [String],
}

/// Every platform falls back on this for a frame that has nothing but names.
pub fn frame_without_path<'a>(frame: &'a Frame, modules: &[String]) -> Option<OwnFrame<'a>> {
    (frame.path().is_empty() && is_own(&frame.module, modules)).then(|| named_frame(frame))
}

fn named_frame<'a>(frame: &'a Frame) -> OwnFrame<'a> {
    let function = javascript::function_name(&frame.function).and_then(java::written_name);
    OwnFrame { module: javascript::module_name(&frame.module), function }
}

impl Platform for Plain<'_> {
    fn own_frame<'a>(&self, frame: &'a Frame, _: Option<&Frame>) -> Option<OwnFrame<'a>> {
        let mut own = is_own(&frame.module, self.modules).then(|| named_frame(frame))?;
        if matches!(&*frame.function, "<module>" | "<init>" | "<clinit>") {
            own.function = Some(&frame.function);
        }
        Some(own)
    }

    fn file(&self, frame: &Frame, own: &OwnFrame) -> Option<String> {
        let is_known = |name: &str| own.module.split('.').any(|part| part == name);
        let file = tail(frame.path(), is_known);
        is_known(without_extension(file_name(file))).then(|| file.to_owned())
    }

    fn is_public(&self, exception: &Exception) -> bool {
        let maker = exception.frames().iter().find(|frame| !frame.path().is_empty());
        match &*exception.module {
            "" => maker.is_none_or(|it| is_own(&it.module, self.modules)) || javascript::is_built_in(&exception.kind),
            "__main__" => is_own("__main__", self.modules),
            module => maker.is_none() || is_own(module, self.modules),
        }
    }

    fn is_slip(&self, exception_type: &str) -> bool {
        [python::SLIPS, javascript::SLIPS, java::SLIPS].iter().any(|list| list.contains(&short_name(exception_type)))
    }

    fn type_name<'a>(&self, exception: &'a Exception) -> &'a str {
        python::without_locals(javascript::error_code(exception).unwrap_or(&exception.kind))
    }

    fn is_wrapper(&self, function: &str) -> bool {
        python::WRAPPERS.contains(&function)
    }
}

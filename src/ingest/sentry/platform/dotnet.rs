//! .NET. By default a frame has its assembly and a whole signature, and no namespace.

use super::{
    OwnFrame, Platform, file_name, has_word, is_own, is_within, outside_brackets, parts_outside_brackets,
    without_extension,
};
use crate::ingest::sentry::wire::{Exception, Frame, short_name};

const SLIPS: &str = "ArgumentOutOfRangeException DivideByZeroException FormatException IndexOutOfRangeException \
    InvalidCastException KeyNotFoundException NullReferenceException OverflowException";
const PUBLIC_ASSEMBLIES: [&str; 5] = ["System", "Microsoft", "mscorlib", "FSharp.Core", "Newtonsoft.Json"];

pub struct DotNet<'a> {
    pub modules: &'a [String],
}

impl Platform for DotNet<'_> {
    fn own_frame<'a>(&self, frame: &'a Frame, _: Option<&Frame>) -> Option<OwnFrame<'a>> {
        let assembly = assembly_name(&frame.package);
        if !is_own(assembly, self.modules) && !is_own(&frame.module, self.modules) {
            return None;
        }
        if !frame.module.is_empty() {
            // `StackTraceMode.Original`: the class `My.Cli.Store+<>c`, and `Walk { <lambda> }`.
            let class = frame.module.split(['<', '`', '[']).next()?.trim_end_matches('+').replace(['+', ':'], ".");
            let function = frame.function.split([' ', '>']).next()?.trim_start_matches(['<', '.']);
            return Some(OwnFrame { module: class.into(), function: Some(function) });
        }
        // `async Task<T> Store.Walk<T>(string key)+(string key) => { } x 2`. A lambda counts as the method that it is in.
        let signature = &*frame.function;
        let follows_name = |at: usize| at > 0 && !matches!(signature.as_bytes().get(at - 1), Some(b' ' | b'('));
        let end = outside_brackets(signature).find(|&(at, byte)| byte == b'(' && follows_name(at));
        let head = signature.get(..end.map_or(signature.len(), |(at, _)| at))?;
        let start = outside_brackets(head).filter(|&(_, byte)| byte == b' ').last().map_or(0, |(at, _)| at + 1);
        let mut names = parts_outside_brackets(head.get(start..)?, b".+");
        let function = match head.starts_with("new ") {
            true => Some("ctor"),
            // Top-level statements are `Program.<Main>$`.
            false => names.pop().map(|name| if name == "$" { "Main" } else { name }),
        };
        names.insert(0, assembly);
        Some(OwnFrame { module: names.join(".").into(), function })
    }

    /// From the folder that is named for the assembly, as a project's usually is, or else if it is named for the class.
    fn file(&self, frame: &Frame, own: &OwnFrame) -> Option<String> {
        let folder = ["/", assembly_name(&frame.package), "/"].concat();
        let of_class =
            Some(file_name(frame.path())).filter(|name| own.module.split('.').any(|it| it == without_extension(name)));
        let file = frame.path().rsplit_once(&folder).map(|(_, file)| file).or(of_class)?;
        [".cs", ".fs", ".vb"].iter().any(|extension| file.ends_with(extension)).then(|| file.to_owned())
    }

    fn is_public(&self, exception: &Exception) -> bool {
        let home = if exception.module.is_empty() { &exception.kind } else { assembly_name(&exception.module) };
        is_own(home, self.modules)
            || is_own(&exception.kind, self.modules)
            || PUBLIC_ASSEMBLIES.iter().any(|assembly| is_within(home, assembly))
            || (exception.module.is_empty() && !exception.message.is_given())
    }

    fn is_slip(&self, exception_type: &str) -> bool {
        has_word(SLIPS, short_name(exception_type))
    }

    /// Without its namespace, or the type arguments that follow a backtick.
    fn type_name<'a>(&self, exception: &'a Exception) -> &'a str {
        exception.kind.split(['`', '[']).next().and_then(|name| name.rsplit(['.', '+']).next()).unwrap_or_default()
    }
}

fn assembly_name(full_name: &str) -> &str {
    full_name.split(',').next().unwrap_or_default()
}

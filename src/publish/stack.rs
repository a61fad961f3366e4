//! Where a crash happened.

use super::rule::Rule;
use crate::aggregate::CrashSummary;

/// The commonest frame at each depth, innermost first, as far as they may be named. Each reads `module.function`.
pub fn frames(crashes: &CrashSummary, rule: Rule) -> Vec<String> {
    let named = crashes.stack.depths().iter().map_while(|frames| rule.named(frames).into_iter().next());
    named.map(|(frame, _)| frame.as_str().replace(':', ".")).collect()
}

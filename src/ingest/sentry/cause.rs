//! Finds, among an exception's causes and a group's members, the one that is the bug.

use super::{platform::Platform, stack::Site, wire::Exception};

pub struct Cause<'a> {
    pub exception: &'a Exception<'a>,
    pub site: Option<Site<'a>>,
    /// The causes that lie under it in turn.
    pub deeper: Vec<&'a Exception<'a>>,
    /// Whether its own line reports a failure on purpose. `None` without the line's text.
    pub raises: Option<bool>,
}

impl<'a> Cause<'a> {
    fn of(exception: &'a Exception<'a>, platform: &dyn Platform) -> Self {
        let site = Site::of(exception, platform);
        let raises = site.as_ref().and_then(|site| site.raises(&exception.kind));
        Self { exception, site, deeper: Vec::new(), raises }
    }

    /// A slip in the code that handles an error is a bug of its own, though Python and Ruby chain the two.
    fn is_unrelated_to(&self, cause: &Exception, platform: &dyn Platform) -> bool {
        let is_chained_on_purpose = matches!(&*cause.mechanism.link, "__cause__" | "cause");
        !is_chained_on_purpose && self.raises == Some(false) && platform.is_slip(&self.exception.kind)
    }
}

/// The deepest cause with own frames, since a wrapper serves many bugs. Of a group's members the first counts.
pub fn find<'a>(chain: &'a [Exception<'a>], platform: &dyn Platform) -> Option<Cause<'a>> {
    let mut found = Cause::of(chain.first()?, platform);
    let mut previous_counts = true;
    for exception in chain.iter().skip(1) {
        let parent = exception.mechanism.parent_id;
        let is_parent = |other: &Exception| other.mechanism.id == parent;
        // Without ids, each is the cause of the one before.
        let is_under = match parent {
            Some(_) => is_parent(found.exception) || found.deeper.iter().any(|other| is_parent(other)),
            None => previous_counts,
        };
        let is_aside = &*exception.mechanism.kind == "suppressed" || found.is_unrelated_to(exception, platform);
        previous_counts = is_under && !is_aside;
        if !previous_counts {
            continue;
        }
        match Cause::of(exception, platform) {
            Cause { site: None, .. } => found.deeper.push(exception),
            cause => found = cause,
        }
    }
    // A group's own type says nothing.
    while found.site.is_none() && found.exception.mechanism.is_group == Some(true) && !found.deeper.is_empty() {
        found.exception = found.deeper.remove(0);
    }
    Some(found)
}

//! The Atom feed: an entry when a cluster is published, is marked fixed, regresses or spikes.

use std::cmp::Reverse;

use atom_syndication::{Category, Entry, Feed, Link, Person, Text};
use sha2::{Digest, Sha256};

use super::{
    scope::Scope,
    share,
    viewed::{Viewed, names},
};
use crate::{
    aggregate::{Timeline, Totals},
    cluster::{Event, EventKind},
    record::Timestamp,
};

/// Takes clusters one at a time.
pub struct Atom<'a> {
    scope: Scope,
    origin: &'a str,
    /// The project's failures, if it reports no runs to set them against.
    unrated: Option<u64>,
    /// Each after its time, its event's number and its cluster's serial.
    entries: Vec<((Timestamp, u32, u64), Entry)>,
}

impl<'a> Atom<'a> {
    pub const MAX_ENTRIES: usize = 200;

    pub fn new(scope: Scope, origin: &'a str, timeline: &Timeline, totals: &Totals) -> Self {
        let unrated = timeline.days.iter().all(|(_, day)| day.rated_runs == 0).then_some(totals.failures);
        Self { scope, origin, unrated, entries: Vec::new() }
    }

    pub fn add(&mut self, viewed: &Viewed) {
        let Some(published_at) = viewed.cluster.published_at else { return };
        let events = viewed.cluster.triage.events.iter().map(|event| (event.at, Some(event)));
        let entries: Vec<_> =
            events.chain([(published_at, None)]).map(|(at, event)| self.entry(viewed, at, event)).collect();
        self.entries.extend(entries);
        self.entries.sort_by_key(|entry| Reverse(entry.0));
        self.entries.truncate(Self::MAX_ENTRIES);
    }

    fn entry(&self, viewed: &Viewed, at: Timestamp, event: Option<&Event>) -> ((Timestamp, u32, u64), Entry) {
        let Viewed { cluster, facts, .. } = viewed;
        let fixed_in = event.map_or(&[][..], |event| &event.fixed_in);
        let heading = match event.map(|event| event.kind) {
            None => "New".to_owned(),
            Some(EventKind::Fixed) => format!("Fixed in {}", in_prose(&names(fixed_in))),
            Some(EventKind::Regressed) => match &viewed.versions_with_fix(fixed_in, self.scope.rule)[..] {
                [] => format!("Regressed after the fix in {}", in_prose(&names(fixed_in))),
                versions => format!("Regressed in {}", in_prose(versions)),
            },
            Some(EventKind::Spiking) => "Spiking".to_owned(),
        };
        let (records, first, last) = (facts.summary.records, facts.first_seen.0, facts.last_seen);
        let plural = if records == 1 { "" } else { "s" };
        let mut summary = format!("Cluster {} has {records} record{plural}, from {first} to {last}.", cluster.id);
        let installs = facts.summary.deployments.estimate().min(records);
        summary.extend((installs > 0).then(|| format!(" Installs affected: {installs}.")));
        summary.extend(self.unrated.filter(|_| event.is_none_or(|event| event.kind == EventKind::Fixed)).map(
            |failures| {
                format!(
                    " That is {:.0}% of the project's failures. How often it happens, and whether a fix worked, is not \
                 known until the project reports its runs (sessions or successes).",
                    100.0 * share(records, failures.max(records))
                )
            },
        ));
        let spike = event.and_then(|event| event.spike);
        summary.extend(spike.map(|it| format!(" {} came in one hour, against {} expected.", it.records, it.expected)));
        summary.extend(cluster.triage.note.as_ref().filter(|_| event.is_some()).map(|note| format!(" {note}")));

        let (origin, number) = event.map_or((cluster.id, 0), |event| (event.origin, event.number));
        let token = event.and_then(|event| event.token).map(|token| format!(" {token}")).unwrap_or_default();
        let id = urn(&format!("cluster {origin} event {number}{token}"));
        // Some readers merge entries that share a link, and drop the fragment before they compare.
        let marker = event.map(|_| format!("?event={}", id.rsplit('-').next().unwrap_or_default())).unwrap_or_default();
        let page = format!("{}/{marker}#/clusters/{}{}", self.origin, cluster.id, self.scope.query());
        let term = event.map_or("published", |event| event.kind.name());
        let entry = Entry {
            title: Text::plain(format!("{heading}: {}", viewed.title(self.scope))),
            id,
            updated: at.to_utc().into(),
            published: Some(at.to_utc().into()),
            categories: vec![Category { term: term.into(), ..Category::default() }],
            links: vec![link("alternate", "text/html", page)],
            summary: Some(Text::plain(summary)),
            ..Entry::default()
        };
        ((at, number, cluster.serial), entry)
    }

    pub fn finish(self, project_title: &str) -> String {
        let (origin, query) = (self.origin, self.scope.query());
        let feed = Feed {
            id: urn(&format!("feed {}", self.scope.product)),
            title: Text::plain(format!("{project_title} failure clusters")),
            subtitle: Some(Text::plain("New causes of failure, fixes, regressions and spikes")),
            updated: self.entries.first().map_or(Timestamp(0), |entry| entry.0.0).to_utc().into(),
            authors: vec![Person { name: "forge-telemetry".into(), ..Person::default() }],
            links: vec![
                link("self", "application/atom+xml", format!("{origin}/v1/feed/atom.xml{query}")),
                link("alternate", "text/html", format!("{origin}/#/clusters{query}")),
            ],
            entries: self.entries.into_iter().map(|(_, entry)| entry).collect(),
            ..Feed::default()
        };
        feed.to_string()
    }
}

/// Such as "1.9.5 and 2.1.0". A long list is cut.
fn in_prose(versions: &[String]) -> String {
    match versions {
        [a, b, c, d, _, ..] => format!("{a}, {b}, {c}, {d} and {} more", versions.len() - 4),
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        _ => versions.concat(),
    }
}

fn link(rel: &str, mime_type: &str, href: String) -> Link {
    Link { href, rel: rel.into(), mime_type: Some(mime_type.into()), ..Link::default() }
}

/// An id that depends on neither the host name nor any count.
fn urn(name: &str) -> String {
    let hash = Sha256::digest(format!("forge-telemetry {name}"));
    uuid::Builder::from_custom_bytes(hash.first_chunk().copied().unwrap_or_default()).into_uuid().urn().to_string()
}

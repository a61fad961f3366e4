//! The Atom feed: an entry when a cluster is published, is marked fixed, or regresses.

use std::cmp::Reverse;

use atom_syndication::{Category, Entry, Feed, Link, Person, Text};
use sha2::{Digest, Sha256};

use super::cluster::{Scope, title};
use crate::{
    cluster::{Cluster, Event, EventKind},
    record::{Product, Timestamp},
};

const MAX_ENTRIES: usize = 200;

pub fn atom(clusters: &[Cluster], scope: Scope, origin: &str) -> String {
    let mut events = Vec::new();
    for cluster in clusters.iter().filter(|cluster| scope.shows(cluster)) {
        let Some(published_at) = cluster.published_at else { continue };
        events.push((published_at, cluster, None));
        events.extend(cluster.triage.events.iter().map(|event| (event.at, cluster, Some(event))));
    }
    events.sort_by_key(|&(at, cluster, event)| Reverse((at, event.map(|event| event.number), cluster.serial)));
    events.truncate(MAX_ENTRIES);

    let query = scope.query();
    let name = if scope.product == Product::FORGE { "FORGE" } else { scope.product.name() }.to_owned();
    let feed = Feed {
        id: urn(&format!("feed {}", scope.product.name())),
        title: Text::plain(format!("{name} failure clusters")),
        subtitle: Some(Text::plain("New causes of failure, fixes and regressions")),
        updated: events.first().map_or(Timestamp(0), |event| event.0).to_utc().into(),
        authors: vec![Person { name: "forge-telemetry".into(), ..Person::default() }],
        links: vec![
            link("self", "application/atom+xml", format!("{origin}/v1/feed/atom.xml{query}")),
            link("alternate", "text/html", format!("{origin}/#/clusters{query}")),
        ],
        entries: events
            .into_iter()
            .map(|(at, cluster, event)| {
                entry(at, cluster, event, scope, format!("{origin}/#/clusters/{}{query}", cluster.id))
            })
            .collect(),
        ..Feed::default()
    };
    feed.to_string()
}

fn entry(at: Timestamp, cluster: &Cluster, event: Option<&Event>, scope: Scope, page: String) -> Entry {
    let (term, heading) = match event.map(|event| (event.kind, event.fixed_in.label().as_str())) {
        None => ("published", "New".to_owned()),
        Some((EventKind::Fixed, version)) => ("fixed", format!("Fixed in {version}")),
        Some((EventKind::Regressed, version)) => ("regressed", format!("Regressed in {version} or later")),
    };
    let (origin, number) = event.map_or((cluster.id, 0), |event| (event.origin, event.number));
    let records = cluster.summary.records;
    let mut summary = format!(
        "Cluster {} has {records} record{}, from {} to {}.",
        cluster.id,
        if records == 1 { "" } else { "s" },
        cluster.first_seen,
        cluster.last_seen
    );
    summary.extend(cluster.triage.note.as_ref().filter(|_| event.is_some()).map(|note| format!(" {note}")));
    Entry {
        id: urn(&format!("cluster {origin} event {number}")),
        title: Text::plain(format!("{heading}: {}", title(&cluster.summary, scope.product, scope.rule))),
        updated: at.to_utc().into(),
        published: Some(at.to_utc().into()),
        categories: vec![Category { term: term.into(), ..Category::default() }],
        links: vec![link("alternate", "text/html", page)],
        summary: Some(Text::plain(summary)),
        ..Entry::default()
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

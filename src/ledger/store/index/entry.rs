//! What is indexed of one cluster.

use serde_json::value::{RawValue, to_raw_value};

use super::terms::{Term, Terms};
use crate::{
    cluster::{ClusterId, EventKind, Listing, Profile, Status, fingerprint, score, suggestions},
    publish::{FeedCluster, Rule, Scope, Viewed},
    record::{Day, Hex64, Label, Product},
    storage::Cell,
};

/// A cluster whose document is larger than this has its feed entry kept, which spares every reader the document.
const LARGE_DOCUMENT_BYTES: usize = 16 << 10;
const RECENT_DAYS: u32 = 7;

pub struct IndexEntry {
    pub(super) id: ClusterId,
    pub(super) product: Product,
    pub(super) is_public: bool,
    pub(super) columns: Vec<(&'static str, Cell)>,
    pub(super) profile: Option<Box<RawValue>>,
    pub(super) rendered: Option<Box<RawValue>>,
    pub(super) terms: Terms,
}

/// A kept feed entry holds for one day and one release of the service.
pub(super) fn rendered_for(today: Day) -> String {
    format!("{} {}", env!("CARGO_PKG_VERSION"), today.0)
}

impl IndexEntry {
    /// Takes the whole cluster, and the public's scope.
    pub fn of(whole: &Viewed, document_bytes: usize, scope: Scope) -> Self {
        let Viewed { cluster, facts, is_public, .. } = whole;
        let (summary, triage) = (&facts.summary, &cluster.triage);
        let has_private = !cluster.private_signatures().is_empty();
        let concealed = has_private.then(|| Viewed::of(cluster.clone(), scope)).flatten();
        let public = is_public.then(|| concealed.as_ref().unwrap_or(whole));
        let (in_public, for_admin) = (public.map(|it| Shown::of(it, scope.rule)), Shown::of(whole, Rule::new(1)));
        let is_decided = triage.is_touched() || !cluster.pinned.is_empty();
        let is_kept = cluster.published_at.is_some() || is_decided;

        let number = |term: Term| term.number(scope.product);
        let census = [(Term::All, true), (Term::Public, *is_public), (Term::Kept, is_kept)];
        let mut terms = Terms::default();
        terms.counted.extend(census.into_iter().filter(|it| it.1).map(|it| number(it.0)));
        terms.posted.extend(crash_labels(whole, 0).map(|label| number(Term::Crash(label))));
        for label in public.into_iter().flat_map(|it| crash_labels(it, scope.rule.min_sources())) {
            terms.posted.remove(&number(Term::Crash(label)));
            terms.posted.insert(number(Term::Crash(label)) + 1);
        }
        for filter in in_public.iter().flat_map(Shown::filters).map(number) {
            terms.posted.insert(filter);
            terms.counted.insert(filter);
        }

        let profile = Profile::of_cluster(cluster, facts);
        let (lanes, own_fingerprint) = (profile.core_lanes().collect::<Vec<_>>(), Hex64(fingerprint(&profile)));
        let listing =
            (!lanes.is_empty()).then(|| Listing { lanes, fingerprint: own_fingerprint, is_closed: triage.is_closed() });
        // Of the values that may be named. A hash of a withheld one could be matched against guesses.
        let public_fingerprint =
            public.map_or(0, |it| fingerprint(&Profile::of_facts(&it.facts, scope.rule.min_sources())));
        let rendered = public.filter(|_| document_bytes > LARGE_DOCUMENT_BYTES).map(|it| FeedCluster::of(it, scope));
        let score = score(&public.unwrap_or(whole).facts, triage.status, scope.rule.min_sources(), scope.today);
        let fixes = triage.events.iter().filter(|event| event.kind == EventKind::Fixed).map(|event| event.at);
        let events = triage.events.iter().map(|event| event.at).chain(cluster.published_at);

        let (text, integer) = (Cell::Text, |number: u64| Cell::Integer(number as i64));
        let or_nothing = |text: Option<String>| Cell::Text(text.unwrap_or_default());
        let columns = vec![
            ("product", text(scope.product.to_string())),
            ("serial", integer(cluster.serial)),
            ("public", integer((*is_public).into())),
            ("rank", integer(rank(score, summary.records))),
            ("title", text(in_public.as_ref().unwrap_or(&for_admin).title.clone())),
            ("records", integer(summary.records)),
            ("recent", integer(facts.daily.since(scope.today.minus(RECENT_DAYS - 1)))),
            ("sources", integer(summary.sources.count().into())),
            ("hidden", integer(triage.is_hidden.into())),
            ("private", integer(has_private.into())),
            ("unfiled", integer(cluster.unfiled.is_some().into())),
            ("kept", integer(is_kept.into())),
            ("decided", integer(is_decided.into())),
            ("familiar", integer(cluster.is_familiar.into())),
            ("status", text(triage.status.name().into())),
            ("networks", text(Hex64(summary.sources.networks()).to_string())),
            ("event_at", integer(events.max().unwrap_or_default().0)),
            ("fixed_at", integer(fixes.max().unwrap_or_default().0)),
            ("first_seen", integer(facts.first_seen.0.0.into())),
            ("last_seen", integer(facts.last_seen.0.into())),
            ("last_received", integer(summary.last_received.0.into())),
            ("public_fingerprint", text(Hex64(public_fingerprint).to_string())),
            ("fingerprint", text(own_fingerprint.to_string())),
            ("public_version", or_nothing(in_public.as_ref().and_then(Shown::version_to_sort_by))),
            ("version", or_nothing(for_admin.version_to_sort_by())),
            ("filters", text(for_admin.filters().map(|term| format!(" {} ", number(term))).collect())),
            ("public_words", or_nothing(in_public.map(|it| it.words))),
            ("words", text(for_admin.words)),
            ("listing", or_nothing(listing.as_ref().and_then(|it| serde_json::to_string(&it).ok()))),
            ("rendered_for", or_nothing(rendered.as_ref().map(|_| rendered_for(scope.today)))),
        ];
        // Only a cluster with a listing is ever a candidate.
        let profile = listing.and_then(|_| to_raw_value(&profile).ok());
        let rendered = rendered.and_then(|it| to_raw_value(&it).ok());
        Self { id: cluster.id, product: scope.product, is_public: *is_public, columns, profile, rendered, terms }
    }
}

/// By score, and then by size. A large size is in steps, so that it seldom moves the row in the index.
fn rank(score: f64, records: u64) -> u64 {
    let size = if records <= 100 { records } else { 100 + (4.0 * libm::log(records as f64 / 100.0)) as u64 };
    ((score * 1e4).round() as u64) << 10 | size
}

fn crash_labels(viewed: &Viewed, min_sources: u32) -> impl Iterator<Item = &Label> {
    let keys = viewed.facts.crashes.keys.entries().iter().filter(move |it| it.sources.count() >= min_sources);
    let frames = suggestions::features(&viewed.facts, min_sources).into_iter();
    keys.map(|it| &it.value).chain(frames.map(|(_, frame)| frame))
}

/// What one kind of reader may find a cluster by. Only what they may see is here, or a filter would confirm a guess.
struct Shown {
    title: String,
    words: String,
    status: Status,
    content_types: Vec<Label>,
    /// Lowest first.
    versions: Vec<Label>,
    new_in: Option<Label>,
}

impl Shown {
    fn of(viewed: &Viewed, rule: Rule) -> Self {
        let (summary, title) = (&viewed.facts.summary, viewed.title_under(rule));
        let frames = suggestions::features(&viewed.facts, rule.min_sources()).into_iter().map(|(_, frame)| frame);
        let lanes = summary.runs.lanes_failed.leading(rule.min_sources()).into_iter().map(|it| &it.value);
        let labels = frames.chain(lanes).map(Label::as_str).filter(|label| !label.starts_with('!'));
        let labels = labels.collect::<Vec<_>>().join(" ").replace(':', ".");
        let note = viewed.cluster.triage.note.as_deref().unwrap_or_default();
        let (versions, new_in) = viewed.versions(rule);
        Self {
            words: format!("{title} {labels} {} {note}", viewed.cluster.id).to_lowercase(),
            title,
            status: viewed.cluster.triage.status,
            content_types: summary
                .content_types()
                .leading(rule.min_sources())
                .iter()
                .map(|it| it.value.clone())
                .collect(),
            versions,
            new_in,
        }
    }

    fn filters(&self) -> impl Iterator<Item = Term<'_>> {
        let versions = self.versions.iter().map(Term::Version).chain(self.new_in.iter().map(Term::NewIn));
        self.content_types.iter().map(Term::ContentType).chain(versions).chain([Term::Status(self.status)])
    }

    /// The lowest version with its numbers padded. The last mark puts a release after its candidates.
    fn version_to_sort_by(&self) -> Option<String> {
        let version = self.versions.iter().find(|it| it.as_str().starts_with(|c: char| c.is_ascii_digit()))?;
        let pieces = version.as_str().as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        let padded = pieces.filter_map(|piece| str::from_utf8(piece).ok()).map(|piece| match piece.parse::<u64>() {
            Ok(number) => format!("{number:018}"),
            Err(_) => piece.replace('.', "~"),
        });
        Some(padded.chain(["}".into()]).collect())
    }
}

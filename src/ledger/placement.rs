//! Puts a slice's failures in clusters, one cluster in memory at a time.
//!
//! 1. A known signature costs one look-up. A new one joins its likeliest cluster, or opens its own.
//! 2. A signature is judged again whenever it or its cluster has doubled, and moves if it belongs elsewhere.
//! 3. A cluster that has doubled is folded into a larger one with its cause, and takes in smaller ones.

use std::{
    cell::Cell,
    cmp::Reverse,
    collections::{BTreeMap, HashMap, HashSet},
};

use super::{
    clusters::{Arrival, Draft},
    outbox::News,
    room::{Plan, make_room},
    writer::Writer,
};
use crate::{
    aggregate::{Facts, Insights, Sighted, Sources, Summary, Timeline},
    cluster::{ClusterId, Directory, EventKind, LabelUse, Profile, SignatureId, Status, is_surely_its_own},
    record::{Product, Record},
    storage::Result,
};

/// These bound the memory and the time of one slice. What is left over is done at a later doubling.
const MAX_MOVES: usize = 128;
const MAX_FOLD_CHECKS: usize = 512;
/// Folding asks for better than even odds, so that a cluster does not fold and part by turns.
const FOLD_LOG_ODDS: f64 = 1.0;

/// What is known of the product, this slice included.
pub struct Background<'a> {
    pub insights: &'a Insights,
    pub timeline: &'a Timeline,
    pub is_familiar: &'a dyn Fn(&Record) -> bool,
}

/// A signature between two clusters. Finished quarters stay where they were reported.
struct Move {
    id: SignatureId,
    from: ClusterId,
    facts: Facts,
    this_quarter: Option<Summary>,
}

struct Placement<'a> {
    writer: &'a Writer<'a>,
    product: Product,
    background: &'a Background<'a>,
    labels: &'a LabelUse,
    directory: Directory<'a>,
    moves: Vec<Move>,
    grown: Vec<ClusterId>,
}

/// Returns how many of the failures found no room.
pub fn place(writer: &Writer, product: Product, failures: &[Sighted], background: &Background) -> Result<u64> {
    let labels = &LabelUse::of(background.insights, failures, &writer.policy);
    let arrivals = by_signature(writer, product, failures, labels)?;
    let homes = writer.cards().homes(&arrivals.iter().map(|arrival| arrival.id).collect::<Vec<_>>())?;
    let (mut plans, mut strangers) = (Plans::default(), Vec::new());
    for arrival in arrivals {
        match homes.get(&arrival.id) {
            Some(&id) => plans.of(id).arrivals.push(arrival),
            None => strangers.push(arrival),
        }
    }

    let arriving: HashMap<_, _> = plans.list.iter().map(|plan| (plan.id, plan.records())).collect();
    let load_error = Cell::new(None);
    let load = |id| {
        let mut profile = writer.cards().profile(id).map_err(|error| load_error.set(Some(error))).ok()??;
        profile.grow_by(arriving.get(&id).copied().unwrap_or(0) as f64);
        Some(profile)
    };
    let has_lanes = failures.iter().any(|(record, _)| !record.lanes_failed.is_empty());
    let listings = if has_lanes { writer.cards().listings(product)? } else { Vec::new() };
    let directory = Directory::new(listings, &load, labels, writer.settings.cluster_distance);
    let mut placement =
        Placement { writer, product, background, labels, directory, moves: Vec::new(), grown: Vec::new() };

    placement.plan(strangers, &mut plans);
    let losers: HashSet<_> = make_room(writer, product, &plans.list)?.into_iter().collect();
    losers.iter().for_each(|&id| placement.directory.remove(id));
    let mut unclustered = 0;
    for plan in plans.list {
        if losers.contains(&plan.id) { unclustered += plan.records() as u64 } else { placement.apply(plan)? }
    }
    placement.finish_moves()?;
    placement.fold()?;
    load_error.get().map_or(Ok(unclustered), Err)
}

/// Strongest first, and otherwise in order of arrival.
fn by_signature<'a>(
    writer: &Writer,
    product: Product,
    failures: &[Sighted<'a>],
    labels: &LabelUse,
) -> Result<Vec<Arrival<'a>>> {
    let secret = writer.secret()?;
    let (mut arrivals, mut places) = (Vec::<Arrival>::new(), HashMap::new());
    for &report in failures {
        let id = SignatureId::of_record(secret, product, report.0, labels);
        let place = *places.entry(id).or_insert(arrivals.len());
        match arrivals.get_mut(place) {
            Some(arrival) => arrival.reports.push(report),
            None => arrivals.push(Arrival { id, reports: vec![report] }),
        }
    }
    arrivals.sort_by_key(|arrival| Reverse(arrival.reports.len()));
    Ok(arrivals)
}

#[derive(Default)]
struct Plans<'a> {
    list: Vec<Plan<'a>>,
    places: HashMap<ClusterId, usize>,
}

impl<'a> Plans<'a> {
    #[allow(clippy::indexing_slicing, reason = "a place is pushed before it is given out")]
    fn of(&mut self, id: ClusterId) -> &mut Plan<'a> {
        let place = *self.places.entry(id).or_insert_with(|| {
            self.list.push(Plan { id, is_new: false, is_familiar: false, arrivals: Vec::new() });
            self.list.len() - 1
        });
        &mut self.list[place]
    }
}

fn has_doubled(before: u64, after: u64) -> bool {
    after.checked_ilog2() > before.checked_ilog2()
}

impl Placement<'_> {
    /// The largest go first, so that a cause has its cluster before its noisy variants are judged.
    fn plan<'r>(&mut self, mut strangers: Vec<Arrival<'r>>, plans: &mut Plans<'r>) {
        strangers.sort_by_cached_key(|it| Reverse((it.reports.len(), self.labels.best_support(&it.reports))));
        for arrival in strangers {
            let Some(&(first, _)) = arrival.reports.first() else { continue };
            // Without lanes there is too little to weigh, so crashes and commands are grouped exactly.
            let profile = (!first.lanes_failed.is_empty()).then(|| Profile::of_records(&arrival.reports));
            let home =
                profile.as_ref().and_then(|profile| Some((self.directory.best_home(profile, |_, _| true)?, profile)));
            if let Some((home, profile)) = home {
                self.directory.join(home.id, profile);
                plans.of(home.id).arrivals.push(arrival);
                continue;
            }
            let id = self.writer.new_id();
            profile.into_iter().for_each(|profile| self.directory.set(id, profile, false));
            let is_familiar = (self.background.is_familiar)(first);
            *plans.of(id) = Plan { id, is_new: true, is_familiar, arrivals: vec![arrival] };
        }
    }

    fn apply(&mut self, plan: Plan) -> Result<()> {
        let stored = if plan.is_new { None } else { self.writer.open(self.product, plan.id)? };
        let mut draft = stored.unwrap_or_else(|| {
            // If its row was damaged, its signatures start again under another id.
            self.writer.create(self.product, if plan.is_new { plan.id } else { self.writer.new_id() })
        });
        draft.cluster.is_familiar |= plan.is_familiar;
        let before: BTreeMap<_, _> = draft.cluster.signatures.all().map(|(id, it)| (id, it.summary.records)).collect();
        let records_before = before.values().sum();
        self.writer.count_in(&mut draft, &plan.arrivals)?;

        let cluster_doubled = has_doubled(records_before, records_before + plan.records() as u64);
        self.review(&mut draft, |id, records| {
            cluster_doubled || before.get(&id).is_some_and(|&before| has_doubled(before, records))
        })?;
        self.check_fix(&mut draft, &plan.arrivals);
        self.check_spike(&mut draft);
        if cluster_doubled && records_before + plan.records() as u64 > 1 {
            self.grown.push(draft.cluster.id);
        }
        self.save(&mut draft)
    }

    fn save(&mut self, draft: &mut Draft) -> Result<()> {
        let card = self.writer.save(draft)?;
        if let Some(listing) = card.listing {
            self.directory.set(card.id, card.profile, listing.is_closed);
        }
        Ok(())
    }

    /// Takes out the signatures that are due to be judged and belong elsewhere.
    fn review(&mut self, draft: &mut Draft, is_due: impl Fn(SignatureId, u64) -> bool) -> Result<()> {
        let cluster = &draft.cluster;
        let Some((lead, _)) = cluster.lead().filter(|_| !cluster.triage.is_hidden) else { return Ok(()) };
        let due = cluster.signatures.named().filter(|(id, facts)| {
            let is_free = *id != lead && !cluster.pinned.contains(id) && facts.summary.lanes_failed.total() > 0;
            is_free && is_due(*id, facts.summary.records)
        });
        let due: Vec<_> = due.collect();
        if due.is_empty() {
            return Ok(());
        }
        let whole = cluster.profile(&cluster.facts());
        let leaving = due.into_iter().filter(|&(id, facts)| {
            let others = cluster.signatures.all().filter(|&(other, _)| other != id);
            let sources = others.fold(Sources::default(), |all, (_, it)| all.union(it.summary.sources));
            let signature = Profile::of_facts(facts, 0);
            self.directory.should_leave(&signature, cluster.id, &whole.without(&signature, sources))
        });
        let leaving: Vec<_> = leaving.map(|(id, _)| id).take(MAX_MOVES - self.moves.len()).collect();
        for id in leaving {
            let this_quarter =
                self.writer.update_part(draft, self.writer.policy.today.quarter(), |part| part.take(id))?;
            let from = draft.cluster.id;
            self.moves.extend(draft.cluster.signatures.take(id).map(|facts| Move { id, from, facts, this_quarter }));
        }
        Ok(())
    }

    /// Only reports that are surely of the fixed bug can say that the fix failed.
    fn check_fix(&self, draft: &mut Draft, arrivals: &[Arrival]) {
        let cluster = &mut draft.cluster;
        if cluster.triage.status != Status::Fixed {
            return;
        }
        let (whole, lead) = (cluster.profile(&cluster.facts()), cluster.lead().map(|(id, _)| id));
        for Arrival { id, reports } in arrivals {
            let is_its_own = Some(*id) == lead
                || cluster.pinned.contains(id)
                || is_surely_its_own(&Profile::of_records(reports), &whole, self.labels);
            let is_leaving = self.moves.iter().any(|moving| moving.id == *id);
            let (min_sources, runtime) = (self.writer.policy.min_sources, self.writer.runtime);
            if is_its_own && !is_leaving && cluster.triage.observe(cluster.id, reports, min_sources, runtime) {
                return self.writer.announce(draft, News::Regressed);
            }
        }
    }

    fn check_spike(&self, draft: &mut Draft) {
        let (cluster, min_sources) = (&mut draft.cluster, self.writer.policy.min_sources);
        cluster.pulse.advance(self.writer.runtime.now().hour(), min_sources);
        let is_watched = cluster.published_at.is_some() && cluster.triage.status != Status::Muted;
        if is_watched && let Some(spike) = cluster.pulse.take_spike(self.background.timeline, min_sources) {
            cluster.triage.announce(cluster.id, EventKind::Spiking, Some(spike), self.writer.runtime);
            self.writer.announce(draft, News::Spiking);
        }
    }

    fn finish_moves(&mut self) -> Result<()> {
        self.moves.sort_by_key(|moving| Reverse(moving.facts.summary.records));
        for Move { id, from, facts, this_quarter } in std::mem::take(&mut self.moves) {
            let home = self.directory.best_home(&Profile::of_facts(&facts, 0), |other, _| other != from);
            let stored = home.map(|home| self.writer.open(self.product, home.id)).transpose()?.flatten();
            let mut draft = stored.unwrap_or_else(|| {
                let mut draft = self.writer.create(self.product, self.writer.new_id());
                draft.cluster.is_familiar = true;
                draft
            });
            draft.cluster.signatures.put(id, facts);
            if let Some(summary) = this_quarter {
                self.writer
                    .update_part(&mut draft, self.writer.policy.today.quarter(), |part| part.put(id, summary))?;
            }
            self.grown.push(draft.cluster.id);
            self.save(&mut draft)?;
        }
        Ok(())
    }

    /// Folds each cluster near one that has grown, smallest first, into a larger one with the same cause.
    fn fold(&mut self) -> Result<()> {
        let (mut near, mut listed) = (Vec::new(), HashSet::new());
        for &id in self.grown.iter().take(MAX_FOLD_CHECKS) {
            let Some(profile) = self.directory.profile(id) else { continue };
            for other in self.directory.candidates(profile) {
                let records = self.directory.profile(other).map(|it| it.records).filter(|&it| it <= profile.records);
                near.extend(records.filter(|_| listed.insert(other)).map(|records| (records as u64, other)));
            }
        }
        near.sort_by_key(|&(records, _)| records);
        for (_, id) in near.into_iter().take(MAX_FOLD_CHECKS) {
            let Some(profile) = self.directory.profile(id) else { continue };
            let home =
                self.directory.best_home(profile, |other, theirs| other != id && theirs.records >= profile.records);
            if let Some(home) = home.filter(|home| home.log_odds > FOLD_LOG_ODDS) {
                self.fold_into(id, home.id)?;
            }
        }
        Ok(())
    }

    /// A maintainer's decision lasts: what they closed, merged or split stays, and two that they triaged stay apart.
    fn fold_into(&mut self, small: ClusterId, large: ClusterId) -> Result<()> {
        let open = |id| self.writer.open(self.product, id);
        let Some((small, large)) = open(small)?.zip(open(large)?) else { return Ok(()) };
        let (ours, theirs) = (&small.cluster.triage, &large.cluster.triage);
        let is_decided = ours.is_closed() || !small.cluster.pinned.is_empty() || theirs.is_hidden;
        if is_decided || (ours.is_touched() && theirs.is_touched()) {
            return Ok(());
        }
        let is_senior = small.cluster.seniority() > large.cluster.seniority();
        let (mut survivor, other) = if is_senior { (small, large) } else { (large, small) };
        self.directory.remove(other.cluster.id);
        self.writer.absorb(&mut survivor, other)?;
        self.save(&mut survivor)
    }
}

//! Puts a slice's failures in clusters, one cluster in memory at a time.
//!
//! 1. A known signature costs one look-up. A new one joins the cluster that its kind's grouping chooses.
//! 2. A signature is judged again whenever it or its cluster has doubled, and moves if it belongs elsewhere.
//! 3. A cluster that has doubled is folded into a larger one with its cause, and takes in smaller ones.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, HashMap, HashSet},
};

use super::{
    ClusterId, ClusterStore, EventKind, Evicted, Plan, SignatureId, Status,
    commands::Commands,
    crashes::Crashes,
    grouping::{Arrival, Grouping},
    lanes::{LabelUse, Lanes},
};
use crate::{
    aggregate::{Facts, Insights, Sighted, Sources, Summary, Timeline},
    record::{Body, Record},
    storage::Result,
};

/// Bounds the memory and the time of one slice. What is left over is done at a later doubling.
const MAX_MOVES: usize = 128;

/// What is known of the product, this slice included.
pub struct Background<'a> {
    pub insights: &'a Insights,
    pub timeline: &'a Timeline,
    pub is_familiar: &'a dyn Fn(&Record) -> bool,
    pub cluster_distance: u32,
}

pub fn place(store: &impl ClusterStore, failures: &[Sighted], background: &Background) -> Result<Evicted> {
    let (mut runs, mut commands, mut crashes) = (Vec::new(), Vec::new(), Vec::new());
    for &report in failures {
        match &report.0.body {
            Body::Run(run) => runs.push((report, run)),
            Body::Command(command) => commands.push((report, command)),
            Body::Crash(crash) => crashes.push((report, crash)),
            Body::Sessions(_) => {}
        }
    }
    let (secret, product, evicted) = (store.secret()?, store.policy().product, &mut Evicted::default());
    let labels = &LabelUse::of(background.insights, runs.iter().map(|&(_, run)| run), store.policy());
    place_kind(store, Lanes::new(store, labels, background.cluster_distance)?, &runs, background, evicted)?;
    place_kind(store, Commands { secret, product }, &commands, background, evicted)?;
    place_kind(store, Crashes::new(store)?, &crashes, background, evicted)?;
    Ok(*evicted)
}

fn place_kind<G: Grouping>(
    store: &impl ClusterStore,
    mut grouping: G,
    failures: &[(Sighted, &G::Body)],
    background: &Background,
    evicted: &mut Evicted,
) -> Result<()> {
    if failures.is_empty() {
        return Ok(());
    }
    let arrivals = by_signature(&grouping, failures);
    let homes = store.homes(&arrivals.iter().map(|arrival| arrival.id).collect::<Vec<_>>())?;
    let (mut plans, mut strangers) = (Plans { list: Vec::new(), places: HashMap::new() }, Vec::new());
    for arrival in arrivals {
        match homes.get(&arrival.id) {
            Some(&id) => plans.add(id, arrival, false, false),
            None => strangers.push(arrival),
        }
    }
    let arriving: Vec<_> = plans.list.iter().map(|(plan, _)| (plan.id, plan.records)).collect();
    grouping.prepare(&mut strangers, &arriving)?;
    let earlier = store.earlier_sources(&strangers.iter().map(|it| it.id).collect::<Vec<_>>())?;
    let mut new_id = store.new_id();
    for mut arrival in strangers {
        arrival.earlier = earlier.get(&arrival.id).copied().unwrap_or_default();
        let id = grouping.choose(&arrival, new_id);
        let is_new = id == new_id;
        let is_familiar = is_new && (background.is_familiar)(arrival.first.0);
        plans.add(id, arrival, is_new, is_familiar);
        if is_new {
            new_id = store.new_id();
        }
    }

    let losers: HashSet<_> =
        store.make_room(&plans.list.iter().map(|(plan, _)| plan).collect::<Vec<_>>(), evicted)?.into_iter().collect();
    losers.iter().for_each(|&id| grouping.note_deleted(id));
    let mut placement =
        Placement { store, grouping, timeline: background.timeline, moves: Vec::new(), grown: Vec::new() };
    for (plan, arrivals) in plans.list.into_iter().filter(|(plan, _)| !losers.contains(&plan.id)) {
        placement.apply(plan, &arrivals)?;
    }
    placement.finish_moves()?;
    for small in placement.grouping.fold_candidates(&placement.grown) {
        placement.fold(small)?;
    }
    placement.grouping.finish()
}

/// Strongest first, and otherwise in order of arrival.
fn by_signature<'a, G: Grouping>(grouping: &G, failures: &[(Sighted<'a>, &'a G::Body)]) -> Vec<Arrival<'a, G::Body>> {
    let (mut arrivals, mut places) = (Vec::<Arrival<_>>::new(), HashMap::new());
    for &(report, body) in failures {
        let id = grouping.signature(report.0, body);
        let place = *places.entry(id).or_insert(arrivals.len());
        match arrivals.get_mut(place) {
            Some(arrival) => arrival.reports.push(report),
            None => arrivals.push(Arrival {
                id,
                reports: vec![report],
                first: (report.0, body),
                earlier: Sources::default(),
            }),
        }
    }
    arrivals.sort_by_key(|arrival| Reverse(arrival.reports.len()));
    arrivals
}

struct Plans<'a, B> {
    list: Vec<(Plan, Vec<Arrival<'a, B>>)>,
    places: HashMap<ClusterId, usize>,
}

impl<'a, B> Plans<'a, B> {
    fn add(&mut self, id: ClusterId, arrival: Arrival<'a, B>, is_new: bool, is_familiar: bool) {
        let place = *self.places.entry(id).or_insert_with(|| {
            self.list.push((
                Plan { id, is_new, is_familiar, sources: Sources::default(), records: 0, signatures: Vec::new() },
                Vec::new(),
            ));
            self.list.len() - 1
        });
        if let Some((plan, arrivals)) = self.list.get_mut(place) {
            let sources = arrival.reports.iter().fold(arrival.earlier, |all, (_, it)| all.union(it.sources));
            plan.sources = plan.sources.union(sources);
            plan.signatures.push((arrival.id, sources));
            plan.records += arrival.reports.len();
            arrivals.push(arrival);
        }
    }
}

/// A signature between two clusters. Finished quarters stay where they were reported.
struct Move {
    id: SignatureId,
    from: ClusterId,
    facts: Facts,
    this_quarter: Option<Summary>,
}

struct Placement<'a, S, G> {
    store: &'a S,
    grouping: G,
    timeline: &'a Timeline,
    moves: Vec<Move>,
    grown: Vec<ClusterId>,
}

fn has_doubled(before: u64, after: u64) -> bool {
    after.checked_ilog2() > before.checked_ilog2()
}

impl<S: ClusterStore, G: Grouping> Placement<'_, S, G> {
    fn apply(&mut self, plan: Plan, arrivals: &[Arrival<G::Body>]) -> Result<()> {
        let mut open = match plan.is_new {
            true => self.store.create(plan.id),
            false => self.store.open(plan.id)?.map_or_else(|| self.store.replace_damaged(plan.id), Ok)?,
        };
        open.is_familiar |= plan.is_familiar;
        let before: BTreeMap<_, _> = open.signatures.all().map(|(id, it)| (id, it.summary.records)).collect();
        let records_before = before.values().sum();
        self.count(&mut open, arrivals)?;

        let cluster_doubled = has_doubled(records_before, records_before + plan.records as u64);
        self.review(&mut open, |id, records| {
            cluster_doubled || before.get(&id).is_some_and(|&before| has_doubled(before, records))
        })?;
        self.check_fix(&mut open, arrivals);
        self.check_spike(&mut open);
        if cluster_doubled && records_before + plan.records as u64 > 1 {
            self.grown.push(open.id);
        }
        self.save(&mut open)
    }

    fn count(&self, open: &mut S::Open, arrivals: &[Arrival<G::Body>]) -> Result<()> {
        let mut counted = Vec::new();
        for arrival in arrivals {
            let is_new = !open.merged.is_empty()
                && !open.pinned.contains(&arrival.id)
                && open.signatures.get(arrival.id).is_none();
            let like = is_new.then(|| self.grouping.most_alike(arrival, open)).flatten();
            counted.push((like.map_or(arrival.id, |like| open.file_beside(arrival.id, like)), &arrival.reports[..]));
        }
        self.store.count_in(open, &counted)?;
        open.note_new_records();
        for &Arrival { id, earlier, .. } in arrivals.iter().filter(|it| it.earlier != Sources::default()) {
            if open.signatures.get(id).is_some() {
                open.signatures.update(id, |facts| facts.summary.credit(earlier));
            }
        }
        Ok(())
    }

    fn save(&mut self, open: &mut S::Open) -> Result<()> {
        let facts = self.store.save(open)?;
        self.grouping.note_saved(open, &facts);
        Ok(())
    }

    /// Takes out the signatures that are due to be judged and belong elsewhere.
    fn review(&mut self, open: &mut S::Open, is_due: impl Fn(SignatureId, u64) -> bool) -> Result<()> {
        let Some((lead, _)) = open.lead().filter(|_| !open.triage.is_hidden) else { return Ok(()) };
        let free = open.signatures.named().filter(|(id, _)| *id != lead && !open.pinned.contains(id));
        let due: Vec<_> = free.filter(|(id, facts)| is_due(*id, facts.summary.records)).map(|(id, _)| id).collect();
        if due.is_empty() {
            return Ok(());
        }
        for id in self.grouping.misplaced(open, &due).into_iter().take(MAX_MOVES - self.moves.len()) {
            let (from, this_quarter) = (open.id, self.store.update_this_quarter(open, |all| all.take(id))?);
            self.moves.extend(open.signatures.take(id).map(|facts| Move { id, from, facts, this_quarter }));
        }
        Ok(())
    }

    /// Only reports that are surely of the fixed bug can say that the fix failed.
    fn check_fix(&self, open: &mut S::Open, arrivals: &[Arrival<G::Body>]) {
        let (id, min_sources) = (open.id, self.store.policy().min_sources);
        for arrival in arrivals {
            let counts = open.triage.status == Status::Fixed
                && !self.moves.iter().any(|moving| moving.id == arrival.id)
                && (open.pinned.contains(&arrival.id) || self.grouping.verdict_covers(arrival, open));
            if counts && open.triage.observe(id, &arrival.reports, min_sources, self.store.runtime()) {
                self.store.announce(open, EventKind::Regressed);
            }
        }
    }

    fn check_spike(&self, open: &mut S::Open) {
        let (id, min_sources, runtime) = (open.id, self.store.policy().min_sources, self.store.runtime());
        open.hourly.advance(runtime.now().hour(), min_sources);
        let is_watched = open.published_at.is_some() && open.triage.status != Status::Muted;
        if is_watched && let Some(spike) = open.hourly.take_spike(self.timeline, min_sources) {
            open.triage.add_event(id, EventKind::Spiking, Some(spike), runtime);
            self.store.announce(open, EventKind::Spiking);
        }
    }

    fn finish_moves(&mut self) -> Result<()> {
        self.moves.sort_by_key(|moving| Reverse(moving.facts.summary.records));
        for Move { id, from, facts, this_quarter } in std::mem::take(&mut self.moves) {
            let stored = self.grouping.new_home(&facts, from).map(|home| self.store.open(home)).transpose()?.flatten();
            let mut open = stored.unwrap_or_else(|| {
                let mut open = self.store.create(self.store.new_id());
                open.is_familiar = true;
                open
            });
            open.signatures.put(id, facts);
            if let Some(summary) = this_quarter {
                self.store.update_this_quarter(&mut open, |all| all.put(id, summary))?;
            }
            self.grown.push(open.id);
            self.save(&mut open)?;
        }
        Ok(())
    }

    /// A maintainer's decision lasts: what they closed, merged or split stays, and two that they triaged stay apart.
    fn fold(&mut self, small: ClusterId) -> Result<()> {
        let Some(large) = self.grouping.fold_target(small) else { return Ok(()) };
        let Some((small, large)) = self.store.open(small)?.zip(self.store.open(large)?) else { return Ok(()) };
        let is_decided = small.triage.is_closed() || !small.pinned.is_empty() || large.triage.is_hidden;
        if is_decided || (small.triage.is_touched() && large.triage.is_touched()) {
            return Ok(());
        }
        let (mut survivor, other) = if small.seniority() > large.seniority() { (small, large) } else { (large, small) };
        self.grouping.note_deleted(other.id);
        self.store.absorb(&mut survivor, other)?;
        self.save(&mut survivor)
    }
}

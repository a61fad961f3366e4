//! Verdicts on simulated fleets, read again after every step. The constants were chosen on seeds below 10,000.

use forge_telemetry::{
    aggregate::{BusyInstalls, Comparison, Facts, Forecast, Releases, Sighting},
    record::{Label, Record},
};

use super::fleet::{Dice, Fleet, Install, Role, crash_of, sessions_of};

const OLD: &str = "1.0.0";
const NEW: &str = "2.0.0";
const MIN_SOURCES: u32 = 5;
/// An install runs its size, of 1 to 100, in this many steps.
const STEPS: u32 = 10;

/// One project's releases, and the cluster of one bug.
struct Project {
    dice: Dice,
    fleet: Fleet,
    releases: Releases,
    bug: Facts,
    pending: Vec<(Record, Sighting)>,
}

impl Project {
    fn new(seed: u64, fleet: Fleet) -> Self {
        Self { dice: Dice::new(seed), fleet, releases: Releases::default(), bug: Facts::default(), pending: Vec::new() }
    }

    fn installs(&mut self, count: usize) -> Vec<Install> {
        (0..count).map(|_| Install::new(&mut self.dice, self.fleet)).collect()
    }

    fn send(&mut self, install: &Install, record: &mut Record, is_the_bug: bool) {
        let sighting = install.sign(record, &mut self.dice);
        self.pending.push((record.clone(), sighting));
        if is_the_bug {
            self.bug.add(record, sighting);
        }
    }

    /// Each install runs for a step, and people meet the bug at `rate`. Returns how often people ran.
    fn step(&mut self, installs: &[Install], version: &str, rate: f64, follows_the_bug: bool) -> u32 {
        let (mut crash, mut session, mut by_people) = (crash_of(version), sessions_of(version, 1), 0);
        let mut batch = sessions_of(version, 10);
        for install in installs {
            match install.role {
                Role::Person => {
                    for _ in 0..self.dice.poisson(install.size / f64::from(STEPS)) {
                        by_people += 1;
                        self.send(install, &mut session, false);
                        if self.dice.chance(rate * install.proneness) {
                            self.send(install, &mut crash, follows_the_bug);
                        }
                    }
                }
                // Half of the loops are on the bug, while there is one.
                Role::Loop => {
                    for _ in 0..40 {
                        self.send(install, &mut session, false);
                        self.send(install, &mut crash, follows_the_bug && rate > 0.0 && install.size > 10.0);
                    }
                }
                Role::Ci => {
                    for _ in 0..40 {
                        self.send(install, &mut batch, false);
                    }
                }
            }
        }
        self.analyze();
        by_people
    }

    fn analyze(&mut self) {
        let records: Vec<_> = self.pending.iter().map(|(record, sighting)| (record, *sighting)).collect();
        let busy = BusyInstalls::among(&records);
        for (record, sighting) in records {
            self.releases.add_with(record.version.label(), sighting, |it| it.add(record, sighting, true, &busy));
        }
        self.pending.clear();
    }

    fn comparison(&self) -> Option<Comparison> {
        let [new, old] = [NEW, OLD].map(|version| self.releases.get(&Label::parse(version).unwrap()));
        let new = new.filter(|it| it.detail.senders.sources().count() >= MIN_SOURCES)?;
        Some(new.detail.against(&old?.detail))
    }
}

/// Every verdict while `installs` move to a release that fails `times` as often, the last once each has run its size.
pub fn comparisons(seed: u64, fleet: Fleet, installs: usize, times: f64) -> Vec<Comparison> {
    let mut project = Project::new(seed, fleet);
    let rate = project.dice.pick(&[0.02, 0.05, 0.1]);
    let (before, after) = (project.installs(installs), project.installs(installs));
    for _ in 0..STEPS {
        project.step(&before, OLD, rate, false);
    }
    let mut verdicts = Vec::new();
    for step in 0..4 * STEPS as usize {
        // Few upgrade at first, then many.
        let upgraded = |step: usize| (installs * step * step / (3 * STEPS as usize).pow(2)).min(installs);
        let running = &after[upgraded((step + 1).saturating_sub(STEPS as usize))..upgraded(step + 1)];
        project.step(running, NEW, rate * times, false);
        verdicts.extend(project.comparison());
    }
    verdicts
}

/// Whether a fix is ever confirmed by the time that people would have met the bug `expected` times.
pub fn is_confirmed(seed: u64, fleet: Fleet, works: bool, expected: f64) -> bool {
    let mut project = Project::new(seed, fleet);
    let (rate, count) = (project.dice.pick(&[0.01, 0.02, 0.05, 0.1]), project.dice.pick(&[100, 300, 1_000]));
    let installs = project.installs(count);
    for _ in 0..STEPS {
        project.step(&installs, OLD, rate, true);
    }
    let (mut runs, mut upgraded, pace) = (0, 0, project.dice.pick(&[2, 5, 15]));
    while f64::from(runs) * rate < expected {
        upgraded = count.min(upgraded + pace);
        runs += project.step(&installs[..upgraded], NEW, if works { 0.0 } else { rate }, true);
        let has_fix = |version: &Label| version.as_str() == NEW;
        let forecast = Forecast::of(&project.bug, &project.releases, has_fix, MIN_SOURCES);
        let reporters = project.bug.versions.get(&Label::parse(NEW).unwrap()).map_or(0, |it| it.sources.count());
        if reporters > 1 {
            return false;
        }
        if forecast.sources_after.count() >= MIN_SOURCES && forecast.is_enough_to_confirm() {
            return true;
        }
    }
    false
}

/// For the benchmark alone. `QUICK=1` only checks that it runs.
pub fn unseen_seeds(count: u64) -> std::ops::Range<u64> {
    30_000..30_000 + if std::env::var("QUICK").is_ok_and(|it| it == "1") { 1 } else { count }
}

/// The percentage of `seeds` for which something happens.
pub fn percent(seeds: std::ops::Range<u64>, happens: impl Fn(u64) -> bool) -> f64 {
    100.0 * seeds.clone().filter(|&seed| happens(seed)).count() as f64 / seeds.count() as f64
}

//! Projects whose clusters follow a rhythm, with crash loops and CI. The constants were chosen on seeds below 10,000.

use std::f64::consts::TAU;

use forge_telemetry::{aggregate::Timeline, cluster::HourlyCounts, record::Hour};

use crate::releases::fleet::{Dice, Fleet, Install, Role, crash_of, sessions_of};

pub const MONTH: u32 = 30 * 24;
const ANALYSES_AN_HOUR: u32 = 4;
const MIN_SOURCES: u32 = 5;

/// All that a project draws for itself, so that no one shape is fitted to.
pub struct Project {
    dice: Dice,
    people: Vec<Install>,
    /// The sum of their sizes, up to each.
    sizes: Vec<f64>,
    swing: f64,
    keeps_office_hours: bool,
    weekend: f64,
    growth: f64,
    wander: f64,
    /// The chance that a failure is tried again at once.
    retries: f64,
    has_sessions: bool,
}

impl Project {
    pub fn new(seed: u64) -> Self {
        let mut dice = Dice::new(seed);
        let count = dice.pick(&[300, 1_000, 5_000]);
        let people: Vec<_> = (0..count).map(|_| Install::as_a(Role::Person, &mut dice, Fleet::Disguised)).collect();
        let running_sum = |sum: &mut f64, it: &Install| {
            *sum += it.size;
            Some(*sum)
        };
        Self {
            sizes: people.iter().scan(0.0, running_sum).collect(),
            people,
            swing: 0.8 * dice.uniform(),
            keeps_office_hours: dice.chance(0.25),
            weekend: 0.4 + 0.6 * dice.uniform(),
            growth: 1.0 + 2.0 * dice.uniform(),
            wander: 0.25 * dice.uniform(),
            retries: 0.3 * dice.uniform(),
            has_sessions: dice.chance(0.5),
            dice,
        }
    }

    pub fn rhythm(&self, hour: u32) -> f64 {
        let daily = match self.keeps_office_hours {
            true if (9..18).contains(&(hour % 24)) => 2.0,
            true => 0.4,
            false => 1.0 + self.swing * (f64::from(hour) / 24.0 * TAU).sin(),
        };
        let weekly = if hour / 24 % 7 >= 5 { self.weekend } else { 1.0 };
        daily * weekly * self.growth.powf(f64::from(hour) / f64::from(MONTH))
    }

    fn someone(&mut self) -> usize {
        let point = self.dice.uniform() * self.sizes[self.sizes.len() - 1];
        self.sizes.partition_point(|&sum| sum < point)
    }

    /// Each spike's cluster and time in hours. `rate` gives a cluster's records an hour at a time, before the rhythm.
    /// From `loop_from` on, one install always loops on the last cluster.
    pub fn spikes(
        &mut self,
        clusters: usize,
        hours: u32,
        loop_from: f64,
        rate: impl Fn(usize, f64) -> f64,
    ) -> Vec<(usize, f64)> {
        let (mut counts, mut timeline) = (vec![HourlyCounts::default(); clusters], Timeline::default());
        let (mut crash, mut sessions, mut noticed) = (crash_of("1.0"), sessions_of("1.0", 10), Vec::new());
        let steady_loop = Install::as_a(Role::Loop, &mut self.dice, Fleet::Disguised);
        let mut machines = Vec::new();
        for hour in 0..hours {
            (crash.hour, sessions.hour) = (Hour(hour), Hour(hour));
            // One install in twenty is a loop or CI, which runs wild for a few hours about once a month.
            machines.retain(|_| self.dice.chance(0.7));
            for _ in 0..self.dice.poisson(self.people.len() as f64 / 20.0 / f64::from(MONTH)) {
                let (role, cluster) = (self.dice.pick(&[Role::Loop, Role::Ci]), self.dice.uniform() * 100.0);
                machines.push((Install::as_a(role, &mut self.dice, Fleet::Disguised), cluster as usize));
            }
            let wander: Vec<_> = (0..clusters).map(|_| self.dice.factor(self.wander)).collect();
            let share = self.rhythm(hour) / f64::from(ANALYSES_AN_HOUR);
            for step in 0..ANALYSES_AN_HOUR {
                let start = f64::from(hour) + f64::from(step) / f64::from(ANALYSES_AN_HOUR);
                for _ in 0..if self.has_sessions { self.dice.poisson(200.0 * share) } else { 0 } {
                    let person = self.someone();
                    self.people[person].sign(&mut sessions, &mut self.dice);
                    timeline.add(&sessions, true, Hour(hour));
                }
                let steady = (start >= loop_from).then_some((&steady_loop, clusters - 1));
                for (machine, cluster) in machines.iter().map(|it| (&it.0, it.1)).chain(steady) {
                    for _ in 0..150 {
                        if machine.role == Role::Ci && self.has_sessions {
                            machine.sign(&mut sessions, &mut self.dice);
                            timeline.add(&sessions, true, Hour(hour));
                        } else if machine.role == Role::Loop && cluster < clusters {
                            machine.sign(&mut crash, &mut self.dice);
                            counts[cluster].add(&crash, Hour(hour));
                        }
                    }
                }
                timeline.reported_runs.advance(Hour(hour), MIN_SOURCES);
                for (cluster, counts) in counts.iter_mut().enumerate() {
                    for _ in 0..self.dice.poisson(rate(cluster, start) * wander[cluster] * share * (1.0 - self.retries))
                    {
                        let person = self.someone();
                        self.people[person].sign(&mut crash, &mut self.dice);
                        counts.add(&crash, Hour(hour));
                        while self.dice.chance(self.retries) {
                            counts.add(&crash, Hour(hour));
                        }
                    }
                    counts.advance(Hour(hour), MIN_SOURCES);
                    let end = start + 1.0 / f64::from(ANALYSES_AN_HOUR);
                    noticed.extend(counts.take_spike(&timeline, MIN_SOURCES).map(|_| (cluster, end)));
                }
            }
        }
        noticed
    }
}

/// In a month of a hundred clusters, which have from 100 records an hour down to 1.
pub fn false_spikes(seed: u64) -> usize {
    Project::new(seed).spikes(100, MONTH, f64::INFINITY, |cluster, _| 100.0 / (cluster + 1) as f64).len()
}

/// How many of three clusters are noticed within an hour, when all rise tenfold from `hourly` beside a loop.
pub fn rises_noticed(seed: u64, hourly: f64) -> usize {
    let mut project = Project::new(seed);
    let start = 48.0 + (project.dice.uniform() * 7.0 * 24.0 * 4.0).floor() / 4.0;
    let usual = hourly / project.rhythm(start as u32);
    let rate = |cluster, now| if cluster < 3 && now >= start { 10.0 * usual } else { usual };
    let noticed = project.spikes(4, start as u32 + 2, start, rate);
    noticed.iter().filter(|&&(cluster, at)| cluster < 3 && at > start && at <= start + 1.0).count()
}

//! Simulated installs that differ a hundredfold in size, of which 5% are crash loops or CI.

use forge_telemetry::{
    aggregate::{Sighting, Sources},
    record::{Body, Crash, Deployment, Digest, Hour, Label, Product, Record, Sender, Sessions, Source, Version},
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub struct Dice(pub ChaCha8Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    pub fn chance(&mut self, chance: f64) -> bool {
        self.uniform() < chance
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.random_range(0..choices.len())]
    }

    /// A factor with a mean of 1, whose logarithm is normal with this standard deviation.
    pub fn factor(&mut self, deviation: f64) -> f64 {
        let normal = (-2.0 * (1.0 - self.uniform()).ln()).sqrt() * (std::f64::consts::TAU * self.uniform()).cos();
        (deviation * normal - deviation * deviation / 2.0).exp()
    }

    pub fn poisson(&mut self, mean: f64) -> u32 {
        let (mut count, mut time) = (0, -self.uniform().ln());
        while time < mean {
            (count, time) = (count + 1, time - self.uniform().ln());
        }
        count
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Person,
    Loop,
    Ci,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fleet {
    /// A failure strikes every install alike.
    Even,
    /// Some are several times as prone to it as others.
    Uneven,
    /// It strikes one in five.
    Patchy,
    /// As `Even`, and a third of the loops and of CI have a new id each time, and a sixth a new network.
    Disguised,
}

pub struct Install {
    pub role: Role,
    /// From 1 to 100.
    pub size: f64,
    /// What multiplies the fleet's failure rate here.
    pub proneness: f64,
    /// `None` for a new one each time.
    id: Option<u64>,
    network: Option<u64>,
}

impl Install {
    pub fn new(dice: &mut Dice, fleet: Fleet) -> Self {
        let role = if dice.chance(0.05) { dice.pick(&[Role::Loop, Role::Ci]) } else { Role::Person };
        Self::as_a(role, dice, fleet)
    }

    pub fn as_a(role: Role, dice: &mut Dice, fleet: Fleet) -> Self {
        let disguise = if role == Role::Person || fleet != Fleet::Disguised { 1.0 } else { dice.uniform() * 2.0 };
        let proneness = match fleet {
            Fleet::Even | Fleet::Disguised => 1.0,
            Fleet::Uneven => dice.factor(0.7),
            Fleet::Patchy => dice.pick(&[0.0, 0.0, 0.0, 0.0, 5.0]),
        };
        let id = Some(dice.0.random()).filter(|_| disguise >= 2.0 / 3.0);
        let network = Some(dice.0.random()).filter(|_| !(2.0 / 3.0..1.0).contains(&disguise));
        Self { role, size: 100f64.powf(dice.uniform()), proneness, id, network }
    }

    /// Makes `record` one of this install's.
    pub fn sign(&self, record: &mut Record, dice: &mut Dice) -> Sighting {
        let [id, network] = [self.id, self.network].map(|it| it.unwrap_or_else(|| dice.0.random()));
        record.deployment = Some(Deployment(((id >> 44) as u32) << 6 | (id.trailing_zeros() + 1).min(45)));
        (record.source, record.network) = (Source::of_hash(id), Some(Source::of_hash(network)));
        Sighting { sources: Sources::of(record), received: record.hour.day(), received_ms: 0 }
    }
}

pub fn crash_of(version: &str) -> Record {
    record(version, Body::Crash(Crash::new(Label::OTHER, Vec::new(), false)))
}

pub fn sessions_of(version: &str, count: u32) -> Record {
    record(version, Body::Sessions(Sessions { count }))
}

fn record(version: &str, body: Body) -> Record {
    let (digest, sender) = (Digest::new(Product::FORGE, b"", 0.0), Sender::of_address(None, false));
    Record::new(digest, Hour(0), sender, Version::parse(version).unwrap(), body)
}

use std::{collections::HashMap, error::Error, fmt};

use forge_telemetry_reporter::Reporter;

#[inline(never)]
pub fn load(profile: &str) {
    let profiles = HashMap::from([("default", "Hello")]);
    if profile.is_empty() {
        println!("{}", profiles["empty"]);
    }
    println!("{}", profiles[profile]);
}

pub fn call<F: Fn()>(callback: F) {
    callback();
}

pub fn anonymous(profile: &str) {
    let first: Option<u32> = profile.split(',').map(|part| part.parse().expect("Secretliteral")).next();
    println!("{first:?}");
}

pub struct Profile(pub String);

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0[..99])
    }
}

/// Its `Debug` is the message.
impl fmt::Debug for Profile {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[derive(Debug)]
enum ConfigError {
    NoProfile(String),
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self::NoProfile(name) = self;
        write!(f, "no profile {name}")
    }
}

impl Error for ConfigError {}

pub fn report_each_kind(reporter: &Reporter, text: String) {
    reporter.report(&ConfigError::NoProfile(text.clone()));
    reporter.report(&Profile(text.repeat(20)));
    reporter.report(&Box::<dyn Error>::from(text.parse::<f64>().unwrap_err()));
    reporter.report(&Box::<dyn Error>::from(text));
    reporter.report(&std::io::Error::from(std::io::ErrorKind::BrokenPipe));
}

pub fn report_theirs(reporter: &Reporter, error: Box<dyn Error>) {
    reporter.report(&error);
}

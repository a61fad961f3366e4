//! Reports a panic anonymously to a forge-telemetry service, and tells the user whether it is a known bug.
//!
//! ```no_run
//! use forge_telemetry_reporter::Reporter;
//!
//! let reporter = Reporter::new("https://public@telemetry.example.org/7", "mycli@1.2.3").install();
//! if let Err(error) = std::fs::read("mycli.toml") {
//!     eprintln!("error: {error}");
//!     reporter.report(&error);
//! }
//! ```

mod consent;
mod crates;
mod error_type;
mod reporting;
mod service;
mod stack;
mod terminal;
mod wording;

use std::{
    fmt::{Debug, Display},
    panic::{self, Location},
    sync::{Arc, Once, OnceLock},
    thread,
};

use reporting::{Reporting, Settings};

/// Sends the kind of a failure and your own function names. No method panics.
#[derive(Clone)]
pub struct Reporter {
    settings: Settings,
    shared: Arc<Shared>,
}

/// What clones have in common.
struct Shared {
    installed: Once,
    counted: Once,
    reporting: OnceLock<Reporting>,
}

impl Reporter {
    /// `dsn` is like `https://public@host/7`, and `release` like `mycli@1.2.3`. With an empty DSN it does nothing.
    #[track_caller]
    pub fn new(dsn: impl AsRef<str>, release: impl AsRef<str>) -> Self {
        let settings = Settings {
            dsn: dsn.as_ref().to_owned(),
            release: release.as_ref().to_owned(),
            modules: Vec::new(),
            enabled: None,
            sample_rate: 0.0,
            made_in: Location::caller().file(),
        };
        let shared = Shared { installed: Once::new(), counted: Once::new(), reporting: OnceLock::new() };
        Self { settings, shared: Arc::new(shared) }
    }

    /// The names of your crates, this one first. By default, the release's name.
    #[must_use]
    pub fn modules(mut self, modules: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.settings.modules = modules.into_iter().map(|module| module.as_ref().to_owned()).collect();
        self
    }

    /// The user's answer, if you have asked. Without one, the reporter asks at the first crash, on a terminal only.
    #[must_use]
    pub fn enabled(mut self, enabled: impl Into<Option<bool>>) -> Self {
        self.settings.enabled = enabled.into();
        self
    }

    /// The share of runs to count, from 0 (the default) to 1.
    #[must_use]
    pub fn sample_rate(mut self, rate: f64) -> Self {
        self.settings.sample_rate = rate;
        self
    }

    /// Counts this run, and reports panics in your crates, on any thread. The hook that is already there keeps
    /// running, and runs first. The reporter that it returns may be dropped.
    pub fn install(&self) -> Self {
        // The hook cannot be changed during a panic.
        if !thread::panicking() && !self.settings.dsn.is_empty() {
            self.shared.installed.call_once(|| {
                let (previous, reporter) = (panic::take_hook(), self.clone());
                panic::set_hook(Box::new(move |panic| {
                    previous(panic);
                    reporter.reporting().report_panic(panic);
                }));
            });
        }
        self.count_run();
        self.clone()
    }

    /// Reports an error that you handled, with the stack of this call, since an error has none of its own. It returns
    /// within 2 seconds, apart from the time the user takes.
    #[track_caller]
    pub fn report<E: Debug + Display + ?Sized>(&self, error: &E) {
        if !self.settings.dsn.is_empty() {
            self.reporting().report_error(error, Location::caller());
        }
    }

    /// Counts this run, once, with the chance of the sample rate. [`install`](Self::install) calls it.
    pub fn count_run(&self) {
        let rate = self.settings.sample_rate;
        self.shared.counted.call_once(|| {
            if rate > 0.0 && random().is_some_and(|drawn| drawn < rate) {
                // Rounded up or down at random, so that the mean is exact.
                self.reporting().count_runs((1.0 / rate.min(1.0) + random().unwrap_or(0.5)) as u64);
            }
        });
    }

    fn reporting(&self) -> &Reporting {
        self.shared.reporting.get_or_init(|| Reporting::new(&self.settings))
    }
}

/// From 0 up to 1.
fn random() -> Option<f64> {
    let mut bytes = [0; 4];
    getrandom::getrandom(&mut bytes).ok()?;
    Some(f64::from(u32::from_le_bytes(bytes)) / (f64::from(u32::MAX) + 1.0))
}

//! What happens at a crash: scrub, ask, send, and tell the user.

use std::{
    backtrace::Backtrace,
    collections::HashSet,
    env,
    fmt::{Debug, Display},
    panic::{Location, PanicHookInfo},
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use serde_json::{Value, json};

use crate::{
    consent::{Consent, random_id},
    crates::Crates,
    error_type,
    service::{Service, envelope},
    stack::Stack,
    terminal, wording,
};

/// Of the 2 seconds that a crash may take, the rest is for ending.
const BUDGET: Duration = Duration::from_millis(1600);

#[derive(Clone)]
pub struct Settings {
    pub dsn: String,
    pub release: String,
    pub modules: Vec<String>,
    pub enabled: Option<bool>,
    pub sample_rate: f64,
    /// The source file that made the reporter, which shows where the project's files are.
    pub made_in: &'static str,
}

pub struct Reporting {
    name: String,
    release: String,
    crates: Crates,
    service: Option<Service>,
    consent: Mutex<Consent>,
    said: Mutex<HashSet<String>>,
}

impl Reporting {
    pub fn new(settings: &Settings) -> Self {
        let Settings { dsn, release, modules, enabled, made_in, .. } = settings;
        let name = name_in(release).or(modules.first().map(String::as_str)).unwrap_or("this program").to_owned();
        let service = Service::at(dsn);
        let project = service.as_ref().map_or("", |service| &service.project);
        Self {
            release: release.clone(),
            crates: Crates::new(if modules.is_empty() { std::slice::from_ref(&name) } else { modules }, made_in),
            consent: Mutex::new(Consent::new(&format!("{name}-{project}"), *enabled)),
            said: Mutex::default(),
            service,
            name,
        }
    }

    pub fn count_runs(&self, runs: u64) {
        let Some(service) = &self.service else { return };
        if self.consent().answer() != Some(true) {
            return;
        }
        let mut aggregate = json!({ "exited": runs });
        if let Some(id) = self.consent().install_id() {
            aggregate["did"] = id.into();
        }
        let sessions = json!({ "attrs": { "release": self.release }, "aggregates": [aggregate] });
        service.send(envelope("sessions", &sessions, random_id()), None, BUDGET);
    }

    pub fn report_panic(&self, panic: &PanicHookInfo) {
        let started = Instant::now();
        if panic.payload().downcast_ref::<String>().is_some_and(error_type::is_closed_pipe) {
            return;
        }
        let stack = self.stack(panic.location());
        // Without a frame of ours, a panic is the host's.
        if !stack.frames.is_empty() {
            self.report("panic", &stack, false, started);
        }
    }

    pub fn report_error<E: Debug + Display + ?Sized>(&self, error: &E, caller: &Location) {
        let started = Instant::now();
        if !error_type::is_closed_pipe(error) {
            let stack = self.stack(Some(caller));
            self.report(&error_type::name(error, &self.crates, stack.has_host), &stack, true, started);
        }
    }

    fn stack(&self, location: Option<&Location>) -> Stack {
        let location = location.map(|location| (location.file(), location.line()));
        Stack::read(&Backtrace::force_capture().to_string(), location, &self.crates)
    }

    fn report(&self, kind: &str, stack: &Stack, handled: bool, started: Instant) {
        let Some(service) = &self.service else { return self.say(wording::BAD_DSN) };
        let time_left = BUDGET.saturating_sub(started.elapsed());

        let raised = json!({ "type": kind, "mechanism": { "handled": handled }, "stacktrace": stack.to_json() });
        let question = json!({ "platform": "native", "release": self.release, "exception": { "values": [raised] } });
        let mut event = question.clone();
        event["event_id"] = random_id().into();
        event["contexts"] = json!({ "os": { "name": env::consts::OS } });
        match self.agreement(service, &event) {
            Some(true) => {
                let event = identified(&event, self.consent().install_id());
                let (is_stored, answer) = service.send(envelope("event", &event, None), Some(&question), time_left);
                match wording::known_bug(&answer) {
                    Some(known) => self.say(&known),
                    None if is_stored && terminal::is_attended() => self.say(wording::REPORTED),
                    None => {}
                }
            }
            Some(false) => {
                let mut fields = vec![("release", self.release.clone()), ("platform", "native".into())];
                fields.push(("type", kind.into()));
                fields.extend(stack.frames.iter().map(|frame| ("at", format!("{}:{}", frame.module, frame.name))));
                fields.extend(stack.site.iter().map(|site| ("line", site.line.to_string())));
                self.say(&wording::not_sent(&service.link(&fields)));
            }
            None => {}
        }
    }

    /// The lock is held while asking, so that other threads wait for the answer.
    fn agreement(&self, service: &Service, event: &Value) -> Option<bool> {
        let mut consent = self.consent();
        if consent.answer().is_none() && terminal::is_attended() && consent.take_turn_to_ask() {
            let shown = identified(event, consent.proposed_id.clone()).to_string();
            let reply = terminal::ask(&wording::question(&self.name, &service.origin, &shown, consent.file()))?;
            consent.remember(matches!(reply.trim().to_ascii_lowercase().as_str(), "y" | "yes"));
        }
        consent.answer()
    }

    fn consent(&self) -> MutexGuard<'_, Consent> {
        self.consent.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn say(&self, text: &str) {
        let is_new = self.said.lock().unwrap_or_else(PoisonError::into_inner).insert(text.to_owned());
        if is_new {
            terminal::write(&format!("{}: {text}\n", self.name));
        }
    }
}

fn identified(event: &Value, install: Option<String>) -> Value {
    let mut event = event.clone();
    if let Some(id) = install {
        event["user"] = json!({ "id": id });
    }
    event
}

/// `mycli` of `mycli@1.2.3`, `mycli-1.2.3` and the like.
fn name_in(release: &str) -> Option<&str> {
    release.match_indices(['@', '/', ' ', '-']).find_map(|(at, _)| {
        let (name, rest) = release.split_at(at);
        let version = rest[1..].trim_start_matches('v');
        let after_major = version.trim_start_matches(|c: char| c.is_ascii_digit());
        (at > 0 && after_major.len() < version.len() && after_major.starts_with(['.', '-'])).then_some(name)
    })
}

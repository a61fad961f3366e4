//! The program of the conformance cases. The environment says how it reports.

pub mod config;

use std::{env::var, process::ExitCode, thread, time::Duration};

use forge_telemetry_reporter::Reporter;

fn make_reporter() -> Reporter {
    Reporter::new(var("DSN").unwrap(), var("RELEASE").unwrap())
        .modules(["mycli"])
        .enabled(var("ENABLED").ok().map(|answer| answer == "yes"))
        .sample_rate(var("RATE").map_or(0.0, |rate| rate.parse().unwrap()))
}

pub fn start() -> Reporter {
    if var("WITH").unwrap() == "reporter" { make_reporter().install() } else { Reporter::new("", "") }
}

pub fn main() -> ExitCode {
    let [_, scenario, argument] = std::env::args().collect::<Vec<_>>().try_into().unwrap();
    let reporter = start();
    #[cfg(feature = "sentry")]
    let _client = (var("WITH").unwrap() == "sentry").then(|| {
        let mut options = sentry::ClientOptions::default();
        options.release = var("RELEASE").ok().map(Into::into);
        sentry::init((var("DSN").unwrap(), options))
    });
    println!("Working");
    match scenario.as_str() {
        "caught" | "many" => {
            for _ in 0..if scenario == "many" { 5 } else { 1 } {
                let error = argument.parse::<u32>().unwrap_err();
                eprintln!("error: {error}");
                reporter.report(&error);
            }
            return ExitCode::from(3);
        }
        "errors" => config::report_each_kind(&reporter, argument),
        "background" => drop(thread::spawn(move || config::load(&argument)).join()),
        "pipe" => loop {
            println!("More");
        },
        "wait" => thread::sleep(Duration::from_secs(60)),
        "runs" => {
            for _ in 0..200 {
                make_reporter().count_run();
            }
        }
        "crash" => config::load(&argument),
        "sibling" => config::load(""),
        "anonymous" => config::anonymous(&argument),
        "method" => println!("{}", config::Profile(argument)),
        _ => {}
    }
    ExitCode::SUCCESS
}

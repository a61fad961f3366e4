//! mycli [PROFILE | @FILE]

mod config;

use std::{env, fs, process::ExitCode};

use forge_telemetry_reporter::Reporter;

fn main() -> ExitCode {
    let dsn = env::var("MYCLI_DSN").unwrap_or_else(|_| "http://public@127.0.0.1:8787/7".into());
    let reporter = Reporter::new(dsn, concat!("mycli@", env!("CARGO_PKG_VERSION"))).modules(["mycli"]).install();

    let wanted = env::args().nth(1).unwrap_or_else(|| "default".into());
    match wanted.strip_prefix('@').map(fs::read_to_string) {
        None => println!("{}", config::load(&wanted)),
        Some(Ok(text)) => println!("{text}"),
        Some(Err(error)) => {
            // An error that is handled reaches no hook.
            eprintln!("error: {error}");
            reporter.report(&error);
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

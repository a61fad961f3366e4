//! Somebody's program, which has mycli as a library.

use std::{error::Error, fmt, panic};

#[derive(Debug)]
struct SecretType(u8);

impl fmt::Display for SecretType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Secretmessage {}", self.0)
    }
}

impl Error for SecretType {}

fn secret_function() {
    panic!("Secretmessage");
}

fn main() {
    panic::set_hook(Box::new(|_| println!("The host's hook ran")));
    let reporter = mycli::start();
    match std::env::args().nth(1).as_deref() {
        Some("through") => mycli::config::call(secret_function),
        Some("error") => mycli::config::report_theirs(&reporter, Box::new(SecretType(1))),
        _ => secret_function(),
    }
}

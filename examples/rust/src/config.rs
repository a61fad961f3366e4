use std::collections::HashMap;

pub fn load(profile: &str) -> &'static str {
    let profiles = HashMap::from([("default", "Hello")]);
    // The bug to report: any other profile panics.
    profiles[profile]
}

//! Writes a record's header and a run as arrays, since their fields' names would be half of a raw object.
//!
//! serde reads an array into a struct in the order of its fields, so that order is part of the format.

use serde::Serialize;

use crate::record::{Body, Record, Run};

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum CompactBody<'a, R> {
    Run(R),
    #[serde(untagged)]
    Other(&'a Body),
}

pub fn compact(record: &Record) -> impl Serialize {
    let Record { digest, hour, source, network, deployment, version, runtime, system, body } = record;
    let body = match body {
        Body::Run(run) => CompactBody::Run(compact_run(run)),
        Body::Command(_) | Body::Crash(_) | Body::Sessions(_) => CompactBody::Other(body),
    };
    (digest, hour, source, network, deployment, version, runtime, system, body)
}

fn compact_run(run: &Run) -> impl Serialize {
    let Run {
        rated,
        content_type,
        size,
        failure_class,
        model,
        iterations,
        oscillated,
        lanes_executed,
        lanes_failed,
        lane_ms,
        transitions,
        issues,
        failing_issues,
        shape,
        python,
    } = run;
    (
        rated,
        content_type,
        size,
        failure_class,
        model,
        iterations,
        oscillated,
        lanes_executed,
        lanes_failed,
        lane_ms,
        transitions,
        issues,
        failing_issues,
        (&shape.numbers, &shape.labels),
        python,
    )
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn every_field_keeps_its_place() {
        let run = json!({
            "rated": true, "content_type": "diff", "size": "tiny", "failure_class": "class", "model": "model",
            "iterations": 3, "lanes_executed": ["ran"], "lanes_failed": ["failed"], "lane_ms": [["ran", 1.5]],
            "transitions": ["a->b"], "issues": ["any"], "failing_issues": ["failing"],
            "shape": { "numbers": [["n", 4]], "labels": [["k", "v"]] }, "python": "3.12",
        });
        let record = json!({
            "digest": "00000000000000ff", "hour": 9, "source": 1, "network": 2, "deployment": 3, "version": "1.0",
            "runtime": "cpython", "system": "linux", "body": { "run": run },
        });
        let record: Record = serde_json::from_value(record).unwrap();
        let stored = concat!(
            r#"["00000000000000ff",9,1,2,3,"1.0","cpython","linux",{"run":[true,"diff","tiny","class","model",3,false,"#,
            r#"["ran"],["failed"],[["ran",1.5]],["a->b"],["any"],["failing"],[[["n",4]],[["k","v"]]],"3.12"]}]"#,
        );
        assert_eq!(serde_json::to_string(&compact(&record)).unwrap(), stored);
        assert_eq!(serde_json::from_str::<Record>(stored).unwrap(), record);
    }
}

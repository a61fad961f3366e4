//! FORGE 2.0: one nested record for each run, successful or not.

use super::{
    Context,
    field::{
        BOOLEAN, COUNT, FOLDED_LABEL, Fault, Field, Kind, LABEL, MEASURE, MODEL, from_text, one_of, pick, push_distinct,
    },
    forge::{self, LANES_EXECUTED_ROOM, LANES_FAILED_ROOM},
    json::Members,
};
use crate::record::{Amount, Label, Record, Size};

const ISSUES_ROOM: usize = 16;

#[derive(Clone, Copy)]
enum Status {
    Fine,
    Repaired,
    Error,
}

const STATUS: Kind<Status> = Kind {
    expected: "PASSED, REPAIRED, WARNING or ERROR",
    read: |value| {
        use Status::{Error, Fine, Repaired};
        one_of(value, &[("passed", Fine), ("repaired", Repaired), ("warning", Fine), ("error", Error)])
    },
};

const TRUST_LEVEL: Kind<&str> = Kind {
    expected: "TRUSTED, REPAIRED, QUARANTINED or REJECTED",
    read: |value| one_of(value, &["trusted", "repaired", "quarantined", "rejected"].map(|level| (level, level))),
};

/// Keeps the major and minor version only: the patch level narrows a sender down and helps nobody.
const PYTHON: Kind<Label> = Kind {
    expected: "a Python version",
    read: |value| {
        from_text(value, |text| {
            let (major, rest) = text.split_once('.')?;
            let minor = rest.bytes().take_while(u8::is_ascii_digit).count();
            let plausible = matches!(major.as_bytes(), [b'0'..=b'9']) && (1..=2).contains(&minor);
            Label::parse(text.get(..2 + minor).filter(|_| plausible)?)
        })
    },
};

pub fn read(members: Members, context: &mut Context) -> Result<Record, Fault> {
    let [id, time, version, content, repair_loop, lanes, result, environment, failure_type, failure_lane, model] = pick(
        Some(members),
        "",
        &[
            "record_id",
            "timestamp",
            "forge_version",
            "content",
            "loop",
            "lanes",
            "result",
            "environment",
            "failure_type",
            "failure_lane",
            "model",
        ],
    );
    let (digest, hour, version) = forge::header([id, time, version], context)?;

    let [kind, length] = pick(content.object()?, "content.", &["type", "length"]);
    let mut record = Record::new(digest, hour, context.sender, version, forge::content_type(kind, context)?);
    record.rated = true;
    record.size = Some(Size::of_length(length.required(COUNT)?));

    let [iterations, converged, oscillation] =
        pick(repair_loop.object()?, "loop.", &["iterations", "converged", "oscillation"]);
    record.iterations = Some(Amount::new(iterations.required(COUNT)?));
    let converged = converged.required(BOOLEAN)?;
    record.oscillated = oscillation.optional(BOOLEAN)?.unwrap_or(false);

    let mut issues = Vec::new();
    let (mut in_error, repairing) = read_lanes(lanes, &mut record, &mut issues)?;

    // FORGE does not say where the two failure fields sit, so both likely places are read.
    let [trust_level, passed, result_type, result_lane] =
        pick(result.object()?, "result.", &["trust_level", "passed", "failure_type", "failure_lane"]);
    let trust_level = trust_level.required(TRUST_LEVEL)?;
    let passed = passed.required(BOOLEAN)?;
    let type_field = failure_type.or(result_type);
    let failure_type = type_field.optional(FOLDED_LABEL)?;
    let failure_lane = failure_lane.or(result_lane).optional(LABEL)?;
    record.model = model.optional(MODEL)?;

    let [python, os] = pick(environment.optional_object()?, "environment.", &["python_version", "os_platform"]);
    record.python = python.if_valid(PYTHON);
    record.os = os.if_valid(FOLDED_LABEL);

    if !passed {
        record.failure_class = Some(match failure_type {
            _ if record.oscillated => Label::fixed("oscillation"),
            Some(label) if label.as_str() == "non_convergence" => Label::fixed("max_iterations"),
            Some(label) => forge::failure_class(label, type_field.path, context),
            None if !converged => Label::fixed("max_iterations"),
            None if !in_error.is_empty() => Label::fixed("lane_error"),
            None => Label::fixed(trust_level),
        });
        if let Some(lane) = failure_lane {
            push_distinct(&mut in_error, lane, LANES_FAILED_ROOM);
        }
        record.lanes_failed = if in_error.is_empty() { repairing } else { in_error };
        for (_, issue) in issues.into_iter().filter(|(lane, _)| record.lanes_failed.contains(lane)) {
            push_distinct(&mut record.failing_issues, issue, ISSUES_ROOM);
        }
    }
    Ok(record)
}

/// Returns the lanes in error and the lanes still repairing.
fn read_lanes(
    lanes: Field,
    record: &mut Record,
    by_lane: &mut Vec<(Label, Label)>,
) -> Result<(Vec<Label>, Vec<Label>), Fault> {
    let (mut in_error, mut repairing) = (Vec::new(), Vec::new());
    let elements = lanes.array()?;
    record.lanes_executed.reserve_exact(elements.clone().count().min(LANES_EXECUTED_ROOM));
    for (index, lane) in elements.enumerate() {
        let [id, status, duration, issues] =
            pick(lanes.element(index, lane).object()?, "lanes[].", &["id", "status", "duration_ms", "issues"]);
        let id = id.at(index).required(LABEL)?;
        match status.at(index).required(STATUS)? {
            Status::Error => push_distinct(&mut in_error, id.clone(), LANES_FAILED_ROOM),
            Status::Repaired => push_distinct(&mut repairing, id.clone(), LANES_FAILED_ROOM),
            Status::Fine => {}
        }
        if let Some(duration) = duration.at(index).optional(MEASURE)?
            && record.lane_ms.len() < LANES_EXECUTED_ROOM
        {
            record.lane_ms.push((id.clone(), duration));
        }
        let issues = issues.at(index).optional_array()?.into_iter().flatten();
        for issue in issues.filter_map(|issue| Label::parse(&issue.text()?)) {
            by_lane.push((id.clone(), issue.clone()));
            push_distinct(&mut record.issues, issue, ISSUES_ROOM);
        }
        push_distinct(&mut record.lanes_executed, id, LANES_EXECUTED_ROOM);
    }
    Ok((in_error, repairing))
}

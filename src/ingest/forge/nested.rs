//! FORGE 2.0: one nested record for each run, successful or not.

use super::common::{self, DEPLOYMENT_ID, LANES_EXECUTED_CAPACITY, LANES_FAILED_CAPACITY};
use crate::{
    ingest::{
        field::{
            BOOLEAN, COUNT, FOLDED_LABEL, Field, Kind, LABEL, MEASURE, MODEL, Object, from_text, one_of, push_distinct,
        },
        shape,
        verdict::{Context, Fault},
    },
    record::{Amount, Body, Label, Record, Run, Size, trim},
};

const ISSUES_CAPACITY: usize = 16;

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

/// Keeps the system's name and cuts its version, as in `Linux 6.8.0` or `macOS-14.1-arm64`.
const SYSTEM: Kind<Label> = Kind {
    expected: "the name of an operating system",
    read: |value| {
        from_text(value, |text| {
            let text = trim(text);
            let version = text.as_bytes().windows(2).position(|pair| matches!(pair, [b' ' | b'-', b'0'..=b'9']));
            Label::parse_folded(text.get(..version.unwrap_or(text.len()))?)
        })
    },
};

#[derive(Default)]
struct Lanes {
    in_error: Vec<Label>,
    repairing: Vec<Label>,
    /// Each lane with its issue labels.
    issues: Vec<(Label, Vec<Label>)>,
}

pub fn read(sent: Object, context: &mut Context) -> Result<Record, Fault> {
    let (digest, hour, version) = common::header(sent, context)?;
    let content = sent.field("content").object("content.")?;
    let content_type = common::content_type(content.field("type"), context)?;
    let mut run = Run::new(content_type, Size::of_length(content.field("length").required(&COUNT)?));
    run.rated = true;

    let repair_loop = sent.field("loop").object("loop.")?;
    run.iterations = Some(Amount::new(repair_loop.field("iterations").required(&COUNT)?));
    let converged = repair_loop.field("converged").required(&BOOLEAN)?;
    run.oscillated = repair_loop.field("oscillation").optional(&BOOLEAN, context).unwrap_or(false);

    let Lanes { mut in_error, repairing, issues } = read_lanes(sent.field("lanes"), &mut run, context)?;

    let result = sent.field("result").object("result.")?;
    let trust_level = result.field("trust_level").required(&TRUST_LEVEL)?;
    let passed = result.field("passed").required(&BOOLEAN)?;
    // FORGE does not say where the two failure fields sit, so both likely places are read.
    let type_field = sent.field("failure_type").or(result.field("failure_type"));
    let failure_type = type_field.optional(&FOLDED_LABEL, context);
    let failure_lane = sent.field("failure_lane").or(result.field("failure_lane")).optional(&LABEL, context);

    run.model = sent.field("model").optional(&MODEL, context);
    let deployment = sent.field("deployment_id").optional(&DEPLOYMENT_ID, context);
    run.shape = shape::read(sent.field("structural_shape"), context);
    let environment = sent.field("environment").optional_object("environment.", context);
    run.python = environment.field("python_version").optional(&PYTHON, context);
    let system = environment.field("os_platform").optional(&SYSTEM, context);

    if !passed {
        run.failure_class = Some(match failure_type {
            _ if run.oscillated => Label::fixed("oscillation"),
            Some(label) if label.as_str() == "non_convergence" => Label::fixed("max_iterations"),
            Some(label) => common::failure_class(label, type_field.path, context),
            None if !converged => Label::fixed("max_iterations"),
            None if !in_error.is_empty() => Label::fixed("lane_error"),
            None => Label::fixed(trust_level),
        });
        if let Some(lane) = failure_lane {
            push_distinct(&mut in_error, lane, LANES_FAILED_CAPACITY);
        }
        run.lanes_failed = if in_error.is_empty() { repairing } else { in_error };
        let of_failing = issues.into_iter().filter(|(lane, _)| run.lanes_failed.contains(lane));
        for issue in of_failing.flat_map(|(_, issues)| issues) {
            push_distinct(&mut run.failing_issues, issue, ISSUES_CAPACITY);
        }
    }
    let mut record = Record { system, ..Record::new(digest, hour, context.sender, version, Body::Run(run)) };
    if let Some(deployment) = deployment {
        record.identify(deployment, context.sender);
    }
    Ok(record)
}

fn read_lanes(list: Field, run: &mut Run, context: &mut Context) -> Result<Lanes, Fault> {
    let mut lanes = Lanes::default();
    for lane in list.elements()? {
        let lane = lane.object("lanes[].")?;
        let id = lane.field("id").required(&LABEL)?;
        match lane.field("status").required(&STATUS)? {
            Status::Error => push_distinct(&mut lanes.in_error, id.clone(), LANES_FAILED_CAPACITY),
            Status::Repaired => push_distinct(&mut lanes.repairing, id.clone(), LANES_FAILED_CAPACITY),
            Status::Fine => {}
        }
        if let Some(duration) = lane.field("duration_ms").optional(&MEASURE, context)
            && run.lane_ms.len() < LANES_EXECUTED_CAPACITY
        {
            run.lane_ms.push((id.clone(), duration));
        }
        let issues = lane.field("issues").labels(&LABEL, ISSUES_CAPACITY, context);
        if !issues.is_empty() {
            issues.iter().for_each(|issue| push_distinct(&mut run.issues, issue.clone(), ISSUES_CAPACITY));
            lanes.issues.push((id.clone(), issues));
        }
        push_distinct(&mut run.lanes_executed, id, LANES_EXECUTED_CAPACITY);
    }
    Ok(lanes)
}

//! FORGE 0.x: one flat record for each failure.

use super::common::{self, DEPLOYMENT_ID, LANES_EXECUTED_CAPACITY, LANES_FAILED_CAPACITY};
use crate::{
    ingest::{
        field::{BOOLEAN, COUNT, FOLDED_LABEL, Kind, LABEL, MODEL, Object, from_text, one_of},
        shape,
        verdict::{Context, Fault},
    },
    record::{Amount, Body, Label, Record, Run, Size},
};

const TRANSITIONS_CAPACITY: usize = 8;

const SIZE: Kind<Size> = Kind {
    expected: "tiny, small, medium or large",
    read: |value| one_of(value, &Size::ALL.map(|size| (size.name(), size))),
};

const TRANSITION: Kind<Label> = Kind {
    expected: "two labels joined by → or ->",
    read: |value| {
        from_text(value, |text| {
            let (from, to) = text.split_once('→').or_else(|| text.split_once("->"))?;
            Some(Label::parse_folded(from)?.join("->", &Label::parse_folded(to)?))
        })
    },
};

pub fn read(sent: Object, context: &mut Context) -> Result<Record, Fault> {
    let (digest, hour, version) = common::header(sent, context)?;
    let deployment = sent.field("deployment_id").required(&DEPLOYMENT_ID)?;
    let content_type = common::content_type(sent.field("content_type"), context)?;
    let mut run = Run::new(content_type, sent.field("content_length_bucket").required(&SIZE)?);
    let class = sent.field("failure_class");
    let class = common::failure_class(class.required(&FOLDED_LABEL)?, class.path, context);

    let oscillated = sent.field("oscillation_detected").optional(&BOOLEAN, context);
    run.oscillated = oscillated.unwrap_or(class.as_str() == "oscillation");
    run.failure_class = Some(class);
    run.lanes_executed = sent.field("lanes_executed").labels(&LABEL, LANES_EXECUTED_CAPACITY, context);
    run.lanes_failed = sent.field("lanes_failed").labels(&LABEL, LANES_FAILED_CAPACITY, context);
    run.transitions = sent.field("lane_state_transitions").labels(&TRANSITION, TRANSITIONS_CAPACITY, context);
    run.iterations = sent.field("iteration_count").optional(&COUNT, context).map(Amount::new);
    run.model = sent.field("model").optional(&MODEL, context);
    run.shape = shape::read(sent.field("structural_shape"), context);
    let mut record = Record::new(digest, hour, context.sender, version, Body::Run(run));
    record.identify(deployment, context.sender);
    Ok(record)
}

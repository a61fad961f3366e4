//! FORGE 0.x: one flat record for each failure.

use super::{
    Context,
    field::{BOOLEAN, COUNT, FOLDED_LABEL, Fault, Kind, LABEL, MODEL, from_text, one_of, pick},
    forge::{self, LANES_EXECUTED_ROOM, LANES_FAILED_ROOM},
    json::Members,
    shape,
};
use crate::record::{Amount, Deployment, Label, Record, Size, Source};

const TRANSITIONS_ROOM: usize = 8;

const DEPLOYMENT_ID: Kind<(Deployment, Source)> = Kind {
    expected: "64 hexadecimal digits",
    read: |value| {
        from_text(value, |text| {
            let digits: [u8; 64] = text.as_bytes().try_into().ok()?;
            // `fold` rather than `all`: random digits defeat the branch predictor.
            let is_hex = digits.iter().fold(true, |is_hex, digit| is_hex & digit.is_ascii_hexdigit());
            is_hex.then(|| Deployment::identify(&digits.map(|digit| digit.to_ascii_lowercase())))
        })
    },
};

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

pub fn read(members: Members, context: &mut Context) -> Result<Record, Fault> {
    let [id, time, version, deployment, kind, size, class, shape, executed, failed, moves, rounds, oscillated, model] =
        pick(
            Some(members),
            "",
            [
                "record_id",
                "timestamp",
                "forge_version",
                "deployment_id",
                "content_type",
                "content_length_bucket",
                "failure_class",
                "structural_shape",
                "lanes_executed",
                "lanes_failed",
                "lane_state_transitions",
                "iteration_count",
                "oscillation_detected",
                "model",
            ],
        );
    let (digest, hour, version) = forge::header([id, time, version], context)?;
    let (deployment, source) = deployment.required(DEPLOYMENT_ID)?;
    let mut record = Record::new(digest, hour, source, version, forge::content_type(kind, context)?);
    record.deployment = Some(deployment);
    record.size = Some(size.required(SIZE)?);
    let class = forge::failure_class(class.required(FOLDED_LABEL)?, class.path, context);
    record.oscillated = oscillated.optional(BOOLEAN)?.unwrap_or(class.as_str() == "oscillation");
    record.failure_class = Some(class);
    record.lanes_executed = executed.labels(LABEL, LANES_EXECUTED_ROOM)?;
    record.lanes_failed = failed.labels(LABEL, LANES_FAILED_ROOM)?;
    record.transitions = moves.labels(TRANSITION, TRANSITIONS_ROOM)?;
    record.iterations = rounds.optional(COUNT)?.map(Amount::new);
    record.model = model.optional(MODEL)?;
    if let Some(members) = shape.optional_object()? {
        shape::keep(&mut record, members, None);
    }
    Ok(record)
}

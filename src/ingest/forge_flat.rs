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
            let mut digits: [u8; 64] = text.as_bytes().try_into().ok()?;
            let mut is_hex = true;
            for word in digits.as_chunks_mut().0 {
                is_hex &= fold_hex(word);
            }
            is_hex.then(|| Deployment::identify(&digits))
        })
    },
};

/// Puts eight characters in lower case at once, and returns whether all are hex digits.
fn fold_hex(characters: &mut [u8; 8]) -> bool {
    const ONES: u64 = u64::MAX / 255;
    // Sets the top bit of each ASCII byte that is in the range.
    let within = |word: u64, low: u8, high: u8| {
        word.wrapping_add(ONES * u64::from(0x80 - low)) & !word.wrapping_add(ONES * u64::from(0x7f - high))
    };
    let word = u64::from_le_bytes(*characters);
    let folded = word | (ONES * 0x20);
    *characters = folded.to_le_bytes();
    (within(word, b'0', b'9') | within(folded, b'a', b'f')) & !word & (ONES * 0x80) == ONES * 0x80
}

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
            &[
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
    let deployment = deployment.required(DEPLOYMENT_ID)?;
    let mut record = Record::new(digest, hour, context.sender, version, forge::content_type(kind, context)?);
    record.identify(deployment, context.sender);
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

#[cfg(test)]
mod tests {
    #[test]
    fn every_byte_in_every_place_is_folded_and_judged_as_the_standard_library_does() {
        for (place, byte) in (0..8).flat_map(|place| (0..=255u8).map(move |byte| (place, byte))) {
            let mut characters = *b"09afAF5c";
            characters[place] = byte;
            let lower = characters.map(|character| character.to_ascii_lowercase());
            assert_eq!(
                super::fold_hex(&mut characters).then_some(characters),
                byte.is_ascii_hexdigit().then_some(lower)
            );
        }
    }
}

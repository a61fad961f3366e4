//! The vibe-tools CLI: `{"data": event}`, one for each command run.

use super::{
    field::{BOOLEAN, COUNT, FOLDED_LABEL, Kind, MEASURE, MODEL, Object, TIMESTAMP, from_text, one_of},
    shape,
    verdict::{Context, Fault},
};
use crate::record::{Body, Command, Deployment, Digest, Label, Product, Record, Shape};

const IS_ERROR_EVENT: Kind<bool> = Kind {
    expected: "command_executed or command_error",
    read: |value| one_of(value, &[("command_executed", false), ("command_error", true)]),
};

/// The CLI reads its user id back from a file without checking its form.
const ID: Kind<String> = Kind {
    expected: "a string that is not empty",
    read: |value| from_text(value, |text| (!text.is_empty()).then(|| text.to_owned())),
};

const EFFORT: Kind<()> =
    Kind { expected: "low, medium or high", read: |value| one_of(value, &[("low", ()), ("medium", ()), ("high", ())]) };

pub fn read(sent: Object, context: &mut Context) -> Result<Option<Record>, Fault> {
    let event = sent.field("data").object("data.")?;
    let (name, time) = (event.field("eventName"), event.field("timestamp"));
    let is_error_event = name.required(&IS_ERROR_EVENT)?;
    let deployment = Deployment::identify(event.field("userId").required(&ID)?.as_bytes());
    let session = event.field("sessionId").required(&ID)?;
    let claimed = time.required(&TIMESTAMP)?;
    let version = event.field("toolVersion").version(context)?;
    let command = event.field("command").required(&FOLDED_LABEL)?;
    if is_error_event {
        // It repeats the failure that `command_executed` has just reported, and adds only the raw message.
        context.warn(name.path, "not_stored", "is command_error; the failure is counted from command_executed");
        return Ok(None);
    }

    // The timestamp as sent keeps its milliseconds.
    let moment = time.value.and_then(|value| value.as_str()).map_or_else(|| claimed.to_string(), str::to_owned);
    let digest = Digest::new(Product::VIBE_TOOLS, [&session, &moment, command.as_str()].join("\n").as_bytes(), claimed);
    let hour = context.charted_hour(time.path, claimed);

    let has_error = event.field("hasError").required(&BOOLEAN)?;
    // `plan` uses two models and names neither as `model`; the one that thinks does the main work.
    let first_of =
        |[main, thinking, file]: [&'static str; 3]| event.field(main).or(event.field(thinking)).or(event.field(file));
    let mut command = Command {
        name: command,
        error: has_error
            .then(|| event.field("errorType").optional(&FOLDED_LABEL, context).unwrap_or(Label::fixed("error"))),
        duration_ms: event.field("duration").optional(&MEASURE, context),
        prompt_tokens: event.field("promptTokens").optional(&COUNT, context).unwrap_or(0.0) as u32,
        completion_tokens: event.field("completionTokens").optional(&COUNT, context).unwrap_or(0.0) as u32,
        provider: first_of(["provider", "thinkingProvider", "fileProvider"]).optional(&FOLDED_LABEL, context),
        model: first_of(["model", "thinkingModel", "fileModel"]).optional(&MODEL, context),
        options: Shape::default(),
    };

    for &(key, ref value) in event.field("options").optional_object("data.options.", context).members() {
        let allowed = match key {
            "debug" | "quiet" | "html" | "headless" | "console" | "network" | "hasWithDoc" => value.as_bool().is_some(),
            "maxTokens" | "timeout" | "withDocCount" => value.as_f64().is_some(),
            "reasoningEffort" => (EFFORT.read)(value).is_ok(),
            _ => false,
        };
        if let Some(key) = Label::parse(key).filter(|_| allowed) {
            shape::keep_entry(&mut command.options, key, value);
        }
    }
    let mut record = Record::new(digest, hour, context.sender, version, Body::Command(command));
    record.identify(deployment, context.sender);
    Ok(Some(record))
}

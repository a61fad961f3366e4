//! The vibe-tools CLI: `{"data": event}`, one for each command run.
//!
//! A command becomes the content type, its error type the failure class, and its options the shape.

use super::{
    Context,
    field::{
        BOOLEAN, COUNT, FOLDED_LABEL, Fault, Field, Kind, MEASURE, MODEL, TIMESTAMP, VERSION, from_text, one_of, pick,
    },
    json::Members,
    shape,
};
use crate::record::{Deployment, Digest, Label, Product, Record, Usage};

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

pub fn read(members: Members, context: &mut Context) -> Result<Option<Record>, Fault> {
    let [data] = pick(Some(members), "", &["data"]);
    let event = data.object()?;
    let [name, user, session, time, version, command] =
        pick(event.clone(), "data.", &["eventName", "userId", "sessionId", "timestamp", "toolVersion", "command"]);
    let is_error_event = name.required(IS_ERROR_EVENT)?;
    let deployment = Deployment::identify(user.required(ID)?.as_bytes());
    let session = session.required(ID)?;
    let claimed = time.required(TIMESTAMP)?;
    let version = version.required(VERSION)?;
    let command = command.required(FOLDED_LABEL)?;
    if is_error_event {
        // It repeats the failure that `command_executed` has just reported, and adds only the raw message.
        context.warn(name.path, "not_stored", "is command_error; the failure is counted from command_executed");
        return Ok(None);
    }

    // The timestamp as sent keeps its milliseconds.
    let moment = time.value.and_then(|value| value.text()).unwrap_or_else(|| claimed.to_string().into());
    let digest =
        Digest::new(Product::VIBE_TOOLS, [&session, &*moment, command.as_str()].join("\n").as_bytes(), claimed);
    let mut record = Record::new(digest, context.charted_hour(claimed), context.sender, version, command);
    record.identify(deployment, context.sender);
    record.rated = true;

    let [has_error, error_type, duration, prompt, completion, options] = pick(
        event.clone(),
        "data.",
        &["hasError", "errorType", "duration", "promptTokens", "completionTokens", "options"],
    );
    if has_error.required(BOOLEAN)? {
        record.failure_class = Some(lenient(error_type, FOLDED_LABEL, context).unwrap_or(Label::fixed("error")));
    }
    record.usage = Some(Usage {
        duration_ms: lenient(duration, MEASURE, context),
        prompt_tokens: lenient(prompt, COUNT, context).unwrap_or(0.0) as u32,
        completion_tokens: lenient(completion, COUNT, context).unwrap_or(0.0) as u32,
    });

    // `plan` uses two models and names neither as `model`; the one that thinks does the main work.
    let [provider, thinking_provider, file_provider, model, thinking_model, file_model] =
        pick(event, "data.", &["provider", "thinkingProvider", "fileProvider", "model", "thinkingModel", "fileModel"]);
    record.provider = lenient(provider.or(thinking_provider).or(file_provider), FOLDED_LABEL, context);
    record.model = lenient(model.or(thinking_model).or(file_model), MODEL, context);

    for (key, value) in options.value.and_then(|value| value.members()).into_iter().flatten() {
        let allowed = match &*key {
            "debug" | "quiet" | "html" | "headless" | "console" | "network" | "hasWithDoc" => value.boolean().is_some(),
            "maxTokens" | "timeout" | "withDocCount" => value.number().is_some(),
            "reasoningEffort" => (EFFORT.read)(value).is_ok(),
            _ => false,
        };
        if let Some(key) = Label::parse(&key).filter(|_| allowed) {
            shape::keep_entry(&mut record, key, value);
        }
    }
    Ok(Some(record))
}

/// The CLI passes flags on unchecked and never retries, so a bad optional field is dropped and the event kept.
fn lenient<T>(field: Field, kind: Kind<T>, context: &mut Context) -> Option<T> {
    field.optional(kind).unwrap_or_else(|fault| {
        context.warn(fault.path, "field_dropped", "is not well formed and was dropped; the event was kept");
        None
    })
}

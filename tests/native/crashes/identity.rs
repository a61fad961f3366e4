//! What identifies a crash: its cause, its line, its fingerprint and its key of format 2.

use forge_telemetry::record::{Crash, Label};
use serde_json::{Value, json};

use super::read;

/// In one function of `mycli`, or of the user's if it is empty.
fn raised(kind: &str, function: &str, source: &str, mechanism: Value) -> Value {
    let module = if function.is_empty() { "theirs" } else { "mycli" };
    let frames = json!([{ "module": module, "function": function, "lineno": 7, "context_line": source }]);
    json!({ "type": kind, "mechanism": mechanism, "stacktrace": { "frames": frames } })
}

fn crash_of(event: Value) -> Value {
    read(&["mycli"], &event).map_or(Value::Null, |mut record| record["body"]["crash"].take())
}

/// Takes the exception that was raised first.
fn chain(exceptions: &[Value]) -> Value {
    crash_of(json!({ "platform": "python", "exception": { "values": exceptions.iter().rev().collect::<Vec<_>>() } }))
}

#[test]
fn the_bug_is_the_deepest_cause_with_own_frames() {
    let under = |id: u32, parent: u32| json!({ "exception_id": id, "parent_id": parent });
    let wrapper = raised("RuntimeError", "outer", "raise RuntimeError(name)", json!({ "exception_id": 0 }));
    let group = raised("ExceptionGroup", "", "", json!({ "exception_id": 0, "is_exception_group": true }));
    let slip = |function, mechanism| raised("KeyError", function, "return table[name]", mechanism);
    let suppressed = json!({ "type": "suppressed", "exception_id": 1, "parent_id": 0 });
    for (exceptions, expected) in [
        (vec![wrapper.clone(), slip("inner", json!({}))], "inner"),
        (vec![wrapper.clone(), slip("", under(1, 0))], "outer"),
        (vec![wrapper.clone(), slip("", under(1, 0)), slip("inner", under(2, 1))], "inner"),
        (vec![group.clone(), slip("", under(1, 0)), slip("first", under(2, 0)), slip("last", under(3, 0))], "first"),
        (vec![wrapper, slip("closing", suppressed), slip("its", under(2, 1)), slip("inner", under(3, 0))], "inner"),
        // A slip in an `except` block.
        (vec![slip("handler", json!({})), slip("inner", json!({}))], "handler"),
    ] {
        assert_eq!(chain(&exceptions)["frames"], json!([format!("mycli:{expected}")]), "{exceptions:?}");
    }
    assert_eq!(chain(&[group, slip("", under(1, 0))])["exception_type"], "KeyError");
}

#[test]
fn a_line_is_known_by_its_code_and_is_a_slip_unless_it_raises() {
    let at = |kind, source| chain(&[raised(kind, "load", source, json!({}))]);
    let slip = at("KeyError", "    return table['name']");
    assert_eq!(json!([slip["line"], slip["is_slip"]]), json!([7, true]));
    assert_eq!(at("KeyError", "return table[ \"name\" ]\n"), slip);
    assert_ne!(at("KeyError", "return table['other']")["line_hash"], slip["line_hash"]);
    for (kind, source) in
        [("KeyError", "if bad: raise error"), ("KeyError", "fail(KeyError(name))"), ("OSError", "f()")]
    {
        assert_eq!(at(kind, source)["is_slip"], Value::Null, "{source}");
    }

    // What a reporter sends in place of the text: the start of the SHA-256 of `returntable[name]`.
    let mut scrubbed = raised("KeyError", "load", "", json!({}));
    scrubbed["stacktrace"]["frames"][0]["line_hash"] = json!("62a41331f125d068");
    assert_eq!(chain(&[scrubbed.clone()]), slip);
    scrubbed["stacktrace"]["frames"][0]["line_raises"] = json!(true);
    assert_eq!(chain(&[scrubbed])["is_slip"], Value::Null);
}

#[test]
fn a_fingerprint_is_kept_as_a_hash() {
    let of = |parts: Value| {
        crash_of(json!({ "fingerprint": parts, "exception": [{ "type": "KeyError" }] }))["fingerprint"].take()
    };
    for parts in [json!([]), json!(["{{ default }}"]), json!(["{{default}}"]), json!("text"), json!(null)] {
        assert_eq!(of(parts), Value::Null);
    }
    assert_eq!(of(json!(["a", 404])), of(json!(["a", "404"])));
    assert_ne!(of(json!(["a", "b"])), of(json!(["ab"])));
    assert_eq!(
        [&of(json!(["a"]))["extends_default"], &of(json!(["{{ default }}", "a"]))["extends_default"]],
        [false, true]
    );
}

#[test]
fn a_closed_pipe_is_no_crash_and_an_error_code_names_a_bare_error() {
    let kind = |platform, kind, message| {
        crash_of(json!({ "platform": platform, "exception": [{ "type": kind, "value": message }] }))["exception_type"]
            .take()
    };
    for (platform, name, message) in [
        ("python", "BrokenPipeError", "[Errno 32] Broken pipe"),
        ("ruby", "Errno::EPIPE", "Broken pipe @ io_writev - <STDOUT>"),
        ("native", "panic", "failed printing to stdout: Broken pipe (os error 32)"),
        ("go", "*fs.PathError", "write /dev/stdout: broken pipe"),
        ("java", "IOException", "Broken pipe"),
    ] {
        assert_eq!(kind(platform, name, message), Value::Null, "{name}");
    }
    assert_eq!(kind("python", "KeyError", "'Broken pipe'"), "KeyError");
    assert_eq!(kind("node", "Error", "spawn git lfs ENOENT"), "ENOENT");
    assert_eq!(kind("node", "Error", "connect ECONNREFUSED ::1:80"), "ECONNREFUSED");
    assert_eq!(kind("node", "Error", "ETHEIRS: text"), "Error");
    let fatal = |platform| crash_of(json!({ "platform": platform, "level": "fatal", "message": "text" }));
    assert_eq!((&fatal("go")["exception_type"], fatal("python")), (&json!("panic"), Value::Null));
}

#[test]
fn the_key_of_format_2_is_that_of_the_wrapper_with_its_made_up_frames() {
    let key = |kind, frames: &[&str]| {
        let frames: Vec<_> = frames.iter().map(|frame| Label::storable(frame).unwrap()).collect();
        json!(Crash::stack_hash(&Label::fixed(kind), &frames))
    };
    let wrapped = [raised("OSError", "<lambda>", "raise", json!({})), raised("KeyError", "inner", "", json!({}))];
    assert_eq!(chain(&wrapped)["format_2_key"], key("OSError", &["mycli:<lambda>"]));
    assert_eq!(chain(&[raised("KeyError", "", "", json!({}))])["format_2_key"], key("KeyError", &[]));
    let frames = json!({ "frames": [{ "function": "mycli::run" }] });
    let rust = crash_of(json!({ "platform": "native", "exception": [{ "type": "panic", "stacktrace": frames }] }));
    assert_eq!(json!([rust["frames"], rust["format_2_key"]]), json!([["mycli:run"], null]));
}

//! What a receiver's reply means for the message, and for those that follow it.

use chrono::DateTime;

use crate::{record::Timestamp, runtime::PostReply, settings::WebhookFormat};

/// Slack takes one message a second, and Discord is no quicker for long.
const CHAT_PAUSE_MS: u64 = 1_000;
/// Whatever a receiver asks, a message is tried again before it is given up.
const LONGEST_PAUSE_MS: u64 = Timestamp::DAY * 1_000;

#[derive(Clone, Copy)]
pub struct Outcome {
    /// `None` if no reply came.
    pub status: Option<u16>,
    /// The receiver is there no longer, and wants no more attempts.
    pub is_gone: bool,
    /// How long it wants to be left alone.
    pub pause_ms: u64,
}

impl Outcome {
    pub fn of(reply: Option<&PostReply>, format: WebhookFormat, now_ms: u64) -> Self {
        let status = reply.map(|reply| reply.status);
        let header = |name| reply?.header(name);
        let retry_after = header("retry-after").and_then(|text| seconds_as_ms(text).or_else(|| ms_until(text, now_ms)));
        // Discord says beforehand that it would refuse the next message.
        let is_used_up = header("x-ratelimit-remaining") == Some("0");
        let reset_after = header("x-ratelimit-reset-after").filter(|_| is_used_up).and_then(seconds_as_ms);
        let least = if format == WebhookFormat::Json { 0 } else { CHAT_PAUSE_MS };
        Self {
            status,
            // Discord shuts out those who go on calling a deleted webhook.
            is_gone: status == Some(410) || (status == Some(404) && format == WebhookFormat::Discord),
            pause_ms: retry_after.max(reset_after).unwrap_or(0).clamp(least, LONGEST_PAUSE_MS),
        }
    }

    pub fn is_delivered(self) -> bool {
        is_success(self.status)
    }
}

pub fn is_success(status: Option<u16>) -> bool {
    matches!(status, Some(200..300))
}

/// Discord's have fractions.
fn seconds_as_ms(text: &str) -> Option<u64> {
    text.parse().ok().map(|seconds: f64| (seconds * 1_000.0).ceil() as u64)
}

fn ms_until(date: &str, now_ms: u64) -> Option<u64> {
    let then = u64::try_from(DateTime::parse_from_rfc2822(date).ok()?.timestamp_millis()).ok()?;
    Some(then.saturating_sub(now_ms))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date_and_at_most_a_day() {
        let day = LONGEST_PAUSE_MS;
        let dates = [("Thu, 01 Jan 1970 00:02:00 GMT", 60_000), ("Thu, 01 Jan 1970 00:00:30 GMT", 0)];
        let numbers = [("120", 120_000), ("0.2505", 251), ("-5", 0), ("99999999999999999999999", day)];
        for (text, pause_ms) in dates.into_iter().chain(numbers).chain([("NaN", 0), ("soon", 0), ("", 0)]) {
            let reply = PostReply { status: 429, headers: vec![("retry-after".into(), text.into())] };
            assert_eq!(Outcome::of(Some(&reply), WebhookFormat::Json, 60_000).pause_ms, pause_ms, "{text}");
        }
    }
}

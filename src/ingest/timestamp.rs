//! The spellings of time that clients use, as seconds since 1970.

use chrono::{DateTime, NaiveDate, NaiveTime};

use crate::record::trim;

/// As seconds this is the year 5138; as milliseconds, 1973.
const FIRST_OF_NEXT_UNIT: f64 = 1e11;

/// Reads seconds, milliseconds, microseconds or nanoseconds.
pub fn from_epoch(number: f64) -> f64 {
    [1.0, 1e3, 1e6, 1e9].map(|unit| number / unit).into_iter().find(|&it| it < FIRST_OF_NEXT_UNIT).unwrap_or(number)
}

pub fn from_iso_8601(text: &str) -> Option<f64> {
    let text = Some(trim(text)).filter(|text| text.is_ascii())?;
    DateTime::parse_from_rfc3339(text).map_or_else(|_| from_any_layout(text), |time| Some(time.timestamp() as f64))
}

/// A calendar date with an optional time and offset, in basic or extended form. chrono's parsers each take one layout.
fn from_any_layout(mut text: &str) -> Option<f64> {
    let rest = &mut text;
    let year = take_number(rest, "", 4, 9_999)?;
    let date = NaiveDate::from_ymd_opt(year as i32, take_number(rest, "-", 2, 12)?, take_number(rest, "-", 2, 31)?)?;
    let midnight = date.and_time(NaiveTime::MIN).and_utc().timestamp() as f64;
    if rest.is_empty() {
        return Some(midnight);
    }
    *rest = rest.strip_prefix(['T', 't', ' '])?;
    let mut time = take_number(rest, "", 2, 24)? * 3600;
    if let Some(minutes) = take_number(rest, ":", 2, 59) {
        time += minutes * 60 + take_number(rest, ":", 2, 60).unwrap_or(0).min(59);
    }
    let is_digit = |c: char| c.is_ascii_digit();
    if let Some(fraction) = rest.strip_prefix(['.', ',']).filter(|fraction| fraction.starts_with(is_digit)) {
        *rest = fraction.trim_start_matches(is_digit);
    }
    let offset = offset(rest.strip_prefix(' ').unwrap_or(rest))?;
    (time <= 86_400).then(|| midnight + f64::from(time) - offset)
}

fn offset(zone: &str) -> Option<f64> {
    if matches!(zone, "" | "Z" | "z" | "UTC" | "GMT") {
        return Some(0.0);
    }
    let rest = &mut zone.strip_prefix(['+', '-'])?;
    let seconds = take_number(rest, "", 2, 23)? * 3600 + take_number(rest, ":", 2, 59).unwrap_or(0) * 60;
    rest.is_empty().then(|| f64::from(seconds) * if zone.starts_with('-') { -1.0 } else { 1.0 })
}

/// Takes so many digits from the start, with the separator before them if it is there, or else takes nothing.
fn take_number(text: &mut &str, separator: &str, digits: usize, most: u32) -> Option<u32> {
    let (number, rest) = text.strip_prefix(separator).unwrap_or(text).split_at_checked(digits)?;
    let number = number.parse().ok().filter(|&it| it <= most && !number.starts_with('+'))?;
    *text = rest;
    Some(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_instant_agree() {
        let spellings = [
            "2026-12-21T10:00:00Z",
            "2026-12-21t10:00:00z",
            "2026-12-21 10:00:00",
            "2026-12-21T10:00",
            "2026-12-21T10:00:00.0000000+00:00",
            "2026-12-21T15:30:00,5+0530",
            "2026-12-20T23:00:00-11",
            "2026-12-21 11:00:00 +0100",
            "2026-12-21 10:00:00 UTC",
            "20261221T100000Z",
        ];
        for text in spellings {
            assert_eq!(from_iso_8601(text), Some(1_797_847_200.0), "{text}");
        }
        assert_eq!(from_iso_8601("2026-12-21"), Some(1_797_811_200.0));
        for unit in [1.0, 1e3, 1e6, 1e9] {
            assert_eq!(from_epoch(1_797_847_200.5 * unit), 1_797_847_200.5);
        }
    }

    #[test]
    fn impossible_and_ambiguous_dates_are_refused() {
        let texts = ["", "2026-02-30", "12/21/2026", "2026-12-21T25:00", "2026-12-21T10:", "2026-12-21T10:00+25:00"];
        let more = ["2026-12-21T10:60", "2026-12-21T24:01", "2026-12-21T10:00:00.", "2026-+1-21", "2026-12-21T10+01:6"];
        for text in texts.into_iter().chain(more).chain(["1797847200", "2026-12-21T10:00:00Zx", "２０２６-12-21"]) {
            assert_eq!(from_iso_8601(text), None, "{text}");
        }
    }
}

//! The spellings of time that clients use, as seconds since 1970.

use std::sync::LazyLock;

use chrono::{DateTime, NaiveDate, NaiveTime};
use regex_lite::Regex;

use crate::record::trim;

/// As seconds this is the year 5138; as milliseconds, 1973.
const FIRST_OF_NEXT_UNIT: f64 = 1e11;

/// A calendar date with an optional time and offset, in basic or extended form. chrono's parsers each take one layout.
static ISO_8601: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let time = r"[Tt ](\d\d)(?::?([0-5]\d)(?::?([0-5]\d|60))?)?(?:[.,]\d+)?";
    let zone = r" ?(?:[Zz]|UTC|GMT|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)?";
    Regex::new(&format!(r"^(\d{{4}})-?(\d\d)-?(\d\d)(?:{time}{zone})?$")).ok()
});

/// Reads seconds, milliseconds, microseconds or nanoseconds.
pub fn from_epoch(number: f64) -> f64 {
    [1.0, 1e3, 1e6, 1e9].map(|unit| number / unit).into_iter().find(|&it| it < FIRST_OF_NEXT_UNIT).unwrap_or(number)
}

pub fn from_iso_8601(text: &str) -> Option<f64> {
    let text = Some(trim(text)).filter(|text| text.is_ascii())?;
    if let Ok(time) = DateTime::parse_from_rfc3339(text) {
        return Some(time.timestamp() as f64);
    }
    let parts = ISO_8601.as_ref()?.captures(text)?;
    let part = |index| parts.get(index).and_then(|digits| digits.as_str().parse::<u32>().ok()).unwrap_or(0);
    let midnight = NaiveDate::from_ymd_opt(part(1) as i32, part(2), part(3))?.and_time(NaiveTime::MIN).and_utc();
    let time = f64::from(part(4) * 3600 + part(5) * 60 + part(6).min(59));
    let sign = if parts.get(7).is_some_and(|sign| sign.as_str() == "-") { -1.0 } else { 1.0 };
    (time <= 86_400.0).then(|| midnight.timestamp() as f64 + time - sign * f64::from(part(8) * 3600 + part(9) * 60))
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
        for text in texts.into_iter().chain(["1797847200", "2026-12-21T10:00:00Zx", "２０２６-12-21"]) {
            assert_eq!(from_iso_8601(text), None, "{text}");
        }
    }
}

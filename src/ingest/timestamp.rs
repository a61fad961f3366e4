//! The spellings of time that clients use, as seconds since 1970.

use chrono::{NaiveDate, NaiveTime};

use crate::record::trim;

/// As seconds this is the year 5138; as milliseconds, 1973.
const FIRST_MILLISECONDS: f64 = 1e11;

pub fn from_epoch(number: f64) -> f64 {
    if number >= FIRST_MILLISECONDS { number / 1000.0 } else { number }
}

/// Reads a calendar date with an optional time and offset, in basic or extended form.
///
/// chrono's parsers each take one layout, and clients use many.
pub fn from_iso_8601(text: &str) -> Option<f64> {
    let mut text = Cursor(trim(text).as_bytes());
    let date = NaiveDate::from_ymd_opt(text.digits(4)? as i32, text.pair_after(b'-')?, text.pair_after(b'-')?)?;
    let mut seconds = date.and_time(NaiveTime::MIN).and_utc().timestamp();
    if text.eat(b"Tt ").is_some() {
        let hour = text.digits(2)?;
        let minute = text.pair_after(b':').unwrap_or(0);
        let second = text.pair_after(b':').unwrap_or(0);
        if hour > 24 || minute > 59 || second > 60 || (hour == 24 && minute + second > 0) {
            return None;
        }
        if text.eat(b".,").is_some() {
            text.digits(1)?;
            while text.digits(1).is_some() {}
        }
        seconds += i64::from(hour * 3600 + minute * 60 + second.min(59)) - text.offset()?;
    }
    text.0.is_empty().then_some(seconds as f64)
}

#[derive(Clone, Copy)]
struct Cursor<'a>(&'a [u8]);

impl Cursor<'_> {
    fn eat(&mut self, any_of: &[u8]) -> Option<u8> {
        let (first, rest) = self.0.split_first().filter(|(first, _)| any_of.contains(first))?;
        self.0 = rest;
        Some(*first)
    }

    fn digits(&mut self, count: usize) -> Option<u32> {
        let (digits, rest) = self.0.split_at_checked(count)?;
        let number = digits.iter().try_fold(0, |number, &digit| Some(number * 10 + char::from(digit).to_digit(10)?))?;
        self.0 = rest;
        Some(number)
    }

    /// Two digits, with or without the separator before them.
    fn pair_after(&mut self, separator: u8) -> Option<u32> {
        let mut ahead = *self;
        ahead.eat(&[separator]);
        ahead.digits(2).inspect(|_| *self = ahead)
    }

    fn offset(&mut self) -> Option<i64> {
        self.eat(b" ");
        if let Some(rest) = [&b"Z"[..], b"z", b"UTC", b"GMT"].iter().find_map(|zone| self.0.strip_prefix(*zone)) {
            self.0 = rest;
            return Some(0);
        }
        let Some(sign) = self.eat(b"+-") else { return Some(0) };
        let (hours, minutes) = (self.digits(2)?, self.pair_after(b':').unwrap_or(0));
        let offset = i64::from(hours * 3600 + minutes * 60);
        (hours < 24 && minutes < 60).then_some(if sign == b'-' { -offset } else { offset })
    }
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
        assert_eq!(from_epoch(1_797_847_200_500.0), 1_797_847_200.5);
    }

    #[test]
    fn impossible_and_ambiguous_dates_are_refused() {
        let texts = ["", "2026-02-30", "12/21/2026", "2026-12-21T25:00", "2026-12-21T10:", "2026-12-21T10:00+25:00"];
        for text in texts.into_iter().chain(["1797847200", "2026-12-21T10:00:00Zx", "２０２６-12-21"]) {
            assert_eq!(from_iso_8601(text), None, "{text}");
        }
    }
}

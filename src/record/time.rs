//! Time in UTC, at the precisions that are stored.

use std::{fmt, ops::Range};

use chrono::{DateTime, Datelike, NaiveDate, NaiveTime, SecondsFormat, Utc};
use serde::{Deserialize, Serialize};

/// Seconds since 1970.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Timestamp(pub u64);

/// Hours since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Hour(pub u32);

/// Days since 1970.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Day(pub u32);

/// Quarters since the year 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Quarter(u32);

impl Timestamp {
    pub const HOUR: u64 = 3_600;
    pub const DAY: u64 = 86_400;

    pub fn hour(self) -> Hour {
        Hour((self.0 / Self::HOUR) as u32)
    }

    pub fn day(self) -> Day {
        self.hour().day()
    }

    pub fn plus(self, seconds: u64) -> Self {
        Self(self.0.saturating_add(seconds))
    }

    pub fn seconds_since(self, earlier: Self) -> u64 {
        self.0.saturating_sub(earlier.0)
    }

    pub fn to_utc(self) -> DateTime<Utc> {
        DateTime::from_timestamp(self.0 as i64, 0).unwrap_or_default()
    }
}

impl Hour {
    pub fn start(self) -> Timestamp {
        Timestamp(u64::from(self.0) * Timestamp::HOUR)
    }

    pub fn day(self) -> Day {
        Day(self.0 / 24)
    }
}

impl Day {
    pub fn start(self) -> Timestamp {
        Timestamp(u64::from(self.0) * Timestamp::DAY)
    }

    pub fn minus(self, days: u32) -> Self {
        Self(self.0.saturating_sub(days))
    }

    pub fn days_since(self, earlier: Self) -> u32 {
        self.0.saturating_sub(earlier.0)
    }

    pub fn quarter(self) -> Quarter {
        let date = self.start().to_utc();
        Quarter(date.year().unsigned_abs() * 4 + date.month0() / 3)
    }
}

impl Quarter {
    /// Reads the form `2026-Q4`.
    pub fn parse(text: &str) -> Option<Self> {
        let (year, number) = text.split_once("-Q")?;
        let index = ["1", "2", "3", "4"].iter().position(|&known| known == number)?;
        let is_year = year.len() == 4 && year.bytes().all(|byte| byte.is_ascii_digit());
        Some(Self(year.parse::<u32>().ok().filter(|_| is_year)? * 4 + index as u32))
    }

    pub fn start(self) -> Timestamp {
        let date = NaiveDate::from_ymd_opt((self.0 / 4) as i32, self.0 % 4 * 3 + 1, 1).unwrap_or_default();
        Timestamp(date.and_time(NaiveTime::MIN).and_utc().timestamp().max(0) as u64)
    }

    pub fn days(self) -> Range<Day> {
        self.start().day()..Self(self.0.saturating_add(1)).start().day()
    }

    pub fn quarters_since(self, earlier: Self) -> u32 {
        self.0.saturating_sub(earlier.0)
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.to_utc().to_rfc3339_opts(SecondsFormat::Secs, true))
    }
}

impl fmt::Display for Day {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.start().to_utc().date_naive().fmt(f)
    }
}

impl fmt::Display for Quarter {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:04}-Q{}", self.0 / 4, self.0 % 4 + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quarter_ends_at_midnight_utc() {
        let first = Quarter::parse("2027-Q1").unwrap().start();
        assert_eq!(first.to_string(), "2027-01-01T00:00:00Z");
        let before = Timestamp(first.0 - 1).day();
        assert_eq!((before.to_string(), before.quarter().to_string()), ("2026-12-31".into(), "2026-Q4".into()));
    }

    #[test]
    fn malformed_quarters_are_refused() {
        for text in ["2026-Q0", "2026-Q5", "26-Q1", "+026-Q1", "2026-q1", "2026-Q01", ""] {
            assert_eq!(Quarter::parse(text), None, "{text}");
        }
    }
}

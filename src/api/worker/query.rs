//! Query parameters. Unknown ones are ignored; a bad value is an error that names its parameter.

use crate::{
    api::{error::ApiError, http::Target},
    cluster::Status,
    publish::{FeedQuery, Interval},
    record::{Label, Product},
    settings::Settings,
};

pub const DEFAULT_LIMIT: usize = 50;
pub const MAX_LIMIT: usize = 1_000;
pub const MAX_OFFSET: usize = 1_000_000;

impl Target<'_> {
    fn parameter<T>(
        self,
        name: &str,
        expected: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>, ApiError> {
        let mut values = form_urlencoded::parse(self.query.as_bytes()).filter(|(key, _)| key == name);
        let Some((_, value)) = values.next() else { return Ok(None) };
        let parsed = parse(&value).filter(|_| values.all(|(_, again)| again == value));
        parsed.map(Some).ok_or_else(|| ApiError::new(400, "invalid_parameter", format!("{name} must be {expected}")))
    }

    pub(super) fn product(self, settings: &Settings) -> Result<Option<Product>, ApiError> {
        let configured = |name: &str| Product::parse(name).filter(|&name| settings.project(name).is_some());
        self.parameter("product", "the name of a project in /v1/projects", configured).map_err(|error| {
            if settings.projects_problem.is_some() { ApiError::no_such_project(settings) } else { error }
        })
    }

    /// A value that is neither is refused: a mistyped dry run must not store anything.
    pub(super) fn flag(self, name: &str) -> Result<bool, ApiError> {
        let parse = |text: &str| match &*text.to_ascii_lowercase() {
            "1" | "true" => Some(true),
            "0" | "false" => Some(false),
            _ => None,
        };
        Ok(self.parameter(name, "1 or 0", parse)?.unwrap_or(false))
    }

    pub(super) fn upload(self) -> Result<Option<u32>, ApiError> {
        self.parameter("upload", "a whole number from 0 to 4294967295", |text| text.parse().ok())
    }

    pub(super) fn interval(self) -> Result<Interval, ApiError> {
        let parse = |text: &str| match text {
            "hour" => Some(Interval::Hour),
            "day" => Some(Interval::Day),
            _ => None,
        };
        Ok(self.parameter("interval", "hour or day", parse)?.unwrap_or(Interval::Day))
    }

    pub(super) fn feed(self) -> Result<FeedQuery, ApiError> {
        let within = |low, high| move |text: &str| text.parse().ok().filter(|number| (low..=high).contains(number));
        let status = |text: &str| Status::ALL.into_iter().find(|status| status.name() == text);
        Ok(FeedQuery {
            limit: self
                .parameter("limit", "a whole number from 1 to 1000", within(1, MAX_LIMIT))?
                .unwrap_or(DEFAULT_LIMIT),
            offset: self.parameter("offset", "a whole number from 0 to 1000000", within(0, MAX_OFFSET))?.unwrap_or(0),
            status: self.parameter("status", "open, fixed, regressed or muted", status)?,
            content_type: self.parameter(
                "content_type",
                "1 to 64 characters of A-Z a-z 0-9 _ . -",
                Label::parse_folded,
            )?,
        })
    }
}

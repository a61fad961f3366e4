//! Query parameters. Unknown ones are ignored; a bad value is an error that names its parameter.

use crate::{
    api::{error::ApiError, http::Target},
    cluster::Status,
    publish::{FeedQuery, Interval, Sort},
    record::{Label, Product, Version},
    settings::Settings,
};

pub const DEFAULT_LIMIT: usize = 50;
pub const MAX_LIMIT: usize = 1_000;
pub const MAX_OFFSET: usize = 1_000_000;
pub const MAX_SEARCH_BYTES: usize = 500;
const MAX_SEARCH_WORDS: usize = 16;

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
        Ok(self.choice(name)?.unwrap_or(false))
    }

    fn choice(self, name: &str) -> Result<Option<bool>, ApiError> {
        let parse = |text: &str| match &*text.to_ascii_lowercase() {
            "1" | "true" => Some(true),
            "0" | "false" => Some(false),
            _ => None,
        };
        self.parameter(name, "1 or 0", parse)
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

    pub(super) fn admin_feed(self) -> Result<FeedQuery, ApiError> {
        let (hidden, published, ids_only) = (self.choice("hidden")?, self.choice("published")?, self.flag("ids")?);
        Ok(FeedQuery { hidden, published, ids_only, ..self.list(true)? })
    }

    pub(super) fn feed(self) -> Result<FeedQuery, ApiError> {
        self.list(false)
    }

    fn list(self, is_admin: bool) -> Result<FeedQuery, ApiError> {
        let version = |name| {
            let parse = |text: &str| Version::parse_release(text).or((text == "unknown").then_some(Version::UNKNOWN));
            self.parameter(name, "a PEP 440 or SemVer version", parse)
        };
        let words = |text: &str| {
            let words: Vec<_> = text.to_lowercase().split_whitespace().map(str::to_owned).collect();
            (text.len() <= MAX_SEARCH_BYTES && words.len() <= MAX_SEARCH_WORDS).then_some(words)
        };
        let sort =
            |text: &str| serde_json::from_value(text.into()).ok().filter(|&sort| is_admin || sort != Sort::Sources);
        let sorts = "score, records, recent, first_seen, last_seen, title, status, version or, for an admin, sources";
        let order = |text: &str| ["desc", "asc"].iter().position(|&known| known == text).map(|place| place == 1);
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
            version: version("version")?,
            new_in: version("new_in")?,
            words: self.parameter("q", "at most 16 words and 500 bytes", words)?.unwrap_or_default(),
            sort: self.parameter("sort", sorts, sort)?.unwrap_or_default(),
            ascending: self.parameter("order", "asc or desc", order)?,
            ..FeedQuery::default()
        })
    }
}

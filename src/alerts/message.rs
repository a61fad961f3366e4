//! What an alert says. It is built from the public view when it is sent, so it holds nothing hidden or withdrawn since.

use serde::Serialize;
use serde_json::json;

use super::{Announcement, Message, News, Subject};
use crate::{
    cluster::{ClusterId, Spike},
    publish::{FeedCluster, Scope, Viewed},
    record::{Day, Product},
    settings::{Settings, WebhookFormat},
    storage::Result,
};

/// Discord takes 2,000 characters, and escaping may double these.
const MAX_CHAT_CHARACTERS: usize = 600;

/// The body of a webhook in the `json` format.
#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(rename = "WebhookMessage"))]
pub struct Payload {
    /// The same on every attempt, and in the `webhook-id` header.
    id: String,
    /// `cluster.published`, `cluster.regressed`, `cluster.spiking`, `summary`, `waiting` or `test`.
    #[serde(rename = "type")]
    kind: &'static str,
    timestamp: String,
    /// Null for a test, and for a summary that is not of one project.
    product: Option<Product>,
    /// One line for people.
    text: String,
    /// Null without `PUBLIC_URL`.
    url: Option<String>,
    /// As the public feed has it.
    #[serde(skip_serializing_if = "Option::is_none")]
    cluster: Option<FeedCluster>,
    #[serde(skip_serializing_if = "Option::is_none")]
    spike: Option<Spike>,
    /// In a summary.
    #[serde(skip_serializing_if = "Option::is_none")]
    counts: Option<EventCounts>,
    /// How many new clusters wait for sources.
    #[serde(skip_serializing_if = "Option::is_none")]
    count: Option<u64>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct EventCounts {
    published: u64,
    regressed: u64,
    spiking: u64,
}

impl Payload {
    /// `None` if nothing is left to say. `find` gives a cluster, or the one that absorbed it, if it is public.
    pub fn of(
        message: &Message,
        settings: &Settings,
        today: Day,
        find: impl Fn(ClusterId, Scope) -> Result<Option<Viewed>>,
        is_waiting: impl Fn(Product, ClusterId) -> Result<bool>,
    ) -> Result<Option<Self>> {
        let scope = |product| Scope::new(settings, product, false, today);
        let link = |path: String| settings.public_url.as_ref().map(|url| format!("{url}/#/{path}"));
        let name = |product| settings.project(product).map_or_else(|| product.to_string(), |it| it.title.clone());
        let test = Self {
            id: message.id.clone(),
            kind: "test",
            timestamp: message.at.to_string(),
            product: None,
            text: "This is a test from forge-telemetry. Alerts will arrive here.".to_owned(),
            url: link("clusters".to_owned()),
            cluster: None,
            spike: None,
            counts: None,
            count: None,
        };
        Ok(Some(match message.subject {
            Subject::Test => test,
            Subject::Summary { ref counts, ref products, restored } => {
                let count = |news| counts.get(&news).copied().unwrap_or(0);
                let [published, regressed, spiking] = [News::Published, News::Regressed, News::Spiking].map(count);
                let names: Vec<_> = products.iter().map(|&product| name(product)).collect();
                let product = products.first().copied().filter(|_| products.len() == 1);
                let changes = format!(
                    "{}: {published} new clusters, {regressed} regressed, {spiking} spiking.",
                    names.join(", ")
                );
                let parts = [restored.then_some("A backup was restored."), (!counts.is_empty()).then_some(&changes)];
                Self {
                    kind: "summary",
                    product,
                    text: parts.into_iter().flatten().collect::<Vec<_>>().join(" "),
                    url: link(format!("clusters{}", product.map(|product| scope(product).query()).unwrap_or_default())),
                    counts: Some(EventCounts { published, regressed, spiking }),
                    ..test
                }
            }
            Subject::Waiting { product, ref clusters, more } => {
                let mut count = more;
                for &cluster in clusters {
                    count += u64::from(is_waiting(product, cluster)?);
                }
                let is_wanted = settings.webhook.as_ref().is_some_and(|webhook| webhook.tells_of_waiting)
                    && settings.project(product).is_some();
                if count == 0 || !is_wanted {
                    return Ok(None);
                }
                let clusters = if count == 1 { "cluster waits" } else { "clusters wait" };
                Self {
                    kind: "waiting",
                    product: Some(product),
                    text: format!("{}: {count} new {clusters} for sources.", name(product)),
                    url: link(format!("triage{}", scope(product).query())),
                    count: Some(count),
                    ..test
                }
            }
            Subject::Cluster(Announcement { product, cluster, news }) => {
                let scope = scope(product);
                // A new cluster that was folded into a known one is no news.
                let is_news = |viewed: &Viewed| news != News::Published || viewed.cluster.id == cluster;
                let found = find(cluster, scope)?.filter(|_| settings.project(product).is_some());
                let Some(viewed) = found.filter(is_news) else { return Ok(None) };
                let (kind, heading) = match news {
                    News::Published => ("cluster.published", "New"),
                    News::Regressed => ("cluster.regressed", "Regressed"),
                    News::Spiking => ("cluster.spiking", "Spiking"),
                    News::Waiting => return Ok(None),
                };
                let events = viewed.cluster.triage.events.iter();
                let spike = events.rev().find_map(|event| event.spike).filter(|_| news == News::Spiking);
                let shown = FeedCluster::of(&viewed, scope);
                let size = match spike {
                    Some(Spike { records, expected }) => format!("{records} records in an hour, {expected} expected"),
                    None if news == News::Regressed && !shown.regressed_in().is_empty() => {
                        format!("sent from {}; records: {}", shown.regressed_in().join(", "), shown.record_count())
                    }
                    None => format!("records: {}", shown.record_count()),
                };
                Self {
                    kind,
                    product: Some(product),
                    text: format!("{heading} in {}: {} ({size})", name(product), shown.title()),
                    url: link(format!("clusters/{}{}", viewed.cluster.id, scope.query())),
                    cluster: Some(shown),
                    spike,
                    ..test
                }
            }
        }))
    }

    pub fn render(&self, format: WebhookFormat) -> String {
        let text: String = self.text.chars().take(MAX_CHAT_CHARACTERS).collect();
        let link = self.url.as_ref().map(|url| format!("\n{url}")).unwrap_or_default();
        match format {
            WebhookFormat::Json => serde_json::to_string(self).unwrap_or_default(),
            WebhookFormat::Slack => {
                let text = (text + &link).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
                json!({ "text": text, "mrkdwn": false, "unfurl_links": false, "unfurl_media": false }).to_string()
            }
            // No field turns Discord's Markdown off. The flag stops link previews.
            WebhookFormat::Discord => {
                let escape = |c: char| "\\*_~`|<>[]#@".contains(c).then_some('\\').into_iter().chain([c]);
                let content = text.chars().flat_map(escape).collect::<String>() + &link;
                json!({ "content": content, "allowed_mentions": { "parse": [] }, "flags": 4 }).to_string()
            }
        }
    }
}

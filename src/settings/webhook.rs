//! Where alerts go.

use std::net::IpAddr;

use base64::{Engine, prelude::BASE64_STANDARD_NO_PAD};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WebhookFormat {
    Json,
    Slack,
    Discord,
}

/// It has no `Debug`, because the URL is a secret as much as the key is.
#[derive(Clone)]
pub struct Webhook {
    pub url: String,
    /// Without one, messages are not signed.
    pub key: Option<Vec<u8>>,
    pub format: WebhookFormat,
}

impl Webhook {
    pub(super) fn read(text: &dyn Fn(&str) -> Option<String>) -> Result<Option<Self>, &'static str> {
        let Some(url) = text("WEBHOOK_URL") else { return Ok(None) };
        if !is_safe_url(&url) {
            return Err("WEBHOOK_URL must be https, or http to a loopback address; no alert is sent");
        }
        let format = match text("WEBHOOK_FORMAT").map(|format| format.to_ascii_lowercase()).as_deref() {
            None | Some("json") => WebhookFormat::Json,
            Some("slack") => WebhookFormat::Slack,
            Some("discord") => WebhookFormat::Discord,
            Some(_) => return Err("WEBHOOK_FORMAT must be json, slack or discord; no alert is sent"),
        };
        let key = text("WEBHOOK_SECRET").map(|secret| {
            let key = BASE64_STANDARD_NO_PAD.decode(secret.trim_start_matches("whsec_").trim_end_matches('='));
            key.ok().filter(|key| !key.is_empty()).ok_or("WEBHOOK_SECRET must be whsec_ and base64; no alert is sent")
        });
        Ok(Some(Self { url, key: key.transpose()?, format }))
    }
}

fn is_safe_url(url: &str) -> bool {
    let Some((scheme, rest)) = url.split_once("://") else { return false };
    let authority = rest.split(['/', '?', '#']).next().unwrap_or_default();
    let host = match authority.strip_prefix('[') {
        Some(bracketed) => bracketed.split(']').next(),
        None => authority.split(':').next(),
    };
    let is_loopback = host.is_some_and(|it| it == "localhost" || it.parse().is_ok_and(|it: IpAddr| it.is_loopback()));
    let is_plain = url.bytes().all(|byte| byte.is_ascii_graphic()) && !authority.contains(['@', '\\']);
    is_plain && !authority.is_empty() && (scheme == "https" || (scheme == "http" && is_loopback))
}

#[cfg(test)]
mod tests {
    use super::is_safe_url;

    #[test]
    fn plain_http_goes_to_loopback_only() {
        for url in ["https://hooks.example/a?b", "http://127.0.0.1:9/a", "http://localhost", "http://[::1]:9/"] {
            assert!(is_safe_url(url), "{url}");
        }
        let hosts = ["hooks.example", "127.0.0.1.example", "localhost:9@hooks.example", "localhost\\.example", ""];
        for url in hosts.map(|host| format!("http://{host}/")).into_iter().chain(["ftp://localhost".into()]) {
            assert!(!is_safe_url(&url), "{url}");
        }
    }
}

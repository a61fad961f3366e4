//! Where alerts go.

use base64::{
    Engine,
    prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD},
};
use sha2::{Digest, Sha256};
use url::{Host, Url};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WebhookFormat {
    Json,
    Slack,
    Discord,
}

/// It has no `Debug`, because the URL is a secret as much as the key is.
#[derive(Clone)]
pub struct Webhook {
    /// As it is called, with no user or password.
    pub url: String,
    /// The `Authorization` header, if the setting had a user or a password.
    pub authorization: Option<String>,
    /// Without one, messages are not signed.
    pub key: Option<Vec<u8>>,
    pub format: WebhookFormat,
    /// Whether to say how many new clusters wait for sources.
    pub tells_of_waiting: bool,
}

impl Webhook {
    pub(super) fn read(text: &dyn Fn(&str) -> Option<String>) -> Result<Option<Self>, &'static str> {
        let Some(url) = text("WEBHOOK_URL") else { return Ok(None) };
        let mut url = Url::parse(&url).map_err(|_| "WEBHOOK_URL must be a whole URL; no alert is sent")?;
        if !is_private_in_transit(&url) {
            return Err("WEBHOOK_URL must be https, or http to a loopback address; no alert is sent");
        }
        let word = |name| text(name).map(|word| word.to_ascii_lowercase());
        let format = match word("WEBHOOK_FORMAT").as_deref() {
            None | Some("json") => WebhookFormat::Json,
            Some("slack") => WebhookFormat::Slack,
            Some("discord") => WebhookFormat::Discord,
            Some(_) => return Err("WEBHOOK_FORMAT must be json, slack or discord; no alert is sent"),
        };
        let tells_of_waiting = match word("WEBHOOK_WAITING").as_deref() {
            None | Some("false") => false,
            Some("true") => true,
            Some(_) => return Err("WEBHOOK_WAITING must be true or false; no alert is sent"),
        };
        let key = text("WEBHOOK_SECRET").map(|secret| {
            let key = BASE64_STANDARD_NO_PAD.decode(secret.trim_start_matches("whsec_").trim_end_matches('='));
            key.ok().filter(|key| !key.is_empty()).ok_or("WEBHOOK_SECRET must be whsec_ and base64; no alert is sent")
        });
        let authorization = take_credentials(&mut url);
        if format == WebhookFormat::Discord {
            ask_discord_to_wait(&mut url);
        }
        Ok(Some(Self { url: url.into(), authorization, key: key.transpose()?, format, tells_of_waiting }))
    }

    /// Tells one URL from the next, and is too short to give either away.
    pub fn receiver(&self) -> u32 {
        let [a, b, c, d, ..]: [u8; 32] = Sha256::digest(&self.url).into();
        u32::from_be_bytes([a, b, c, d])
    }
}

fn is_private_in_transit(url: &Url) -> bool {
    let is_loopback = match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    };
    url.scheme() == "https" || (url.scheme() == "http" && is_loopback)
}

/// Moves them to a header for Basic authentication, since `fetch` does not send those in a URL.
fn take_credentials(url: &mut Url) -> Option<String> {
    let pair = format!("{}:{}", url.username(), url.password().unwrap_or_default());
    url.set_username("").and(url.set_password(None)).ok()?;
    // A form is percent-encoded in the same way, but for these two.
    let as_form = pair.replace('+', "%2B").replace('&', "%26");
    let (pair, _) = form_urlencoded::parse(as_form.as_bytes()).next()?;
    (pair != ":").then(|| format!("Basic {}", BASE64_STANDARD.encode(&*pair)))
}

/// Otherwise Discord answers with success before it has saved the message, and whether or not it can.
fn ask_discord_to_wait(url: &mut Url) {
    let others: Vec<_> = url.query_pairs().into_owned().filter(|(name, _)| name != "wait").collect();
    url.query_pairs_mut().clear().extend_pairs(others).append_pair("wait", "true");
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(url: &str, format: &str) -> Option<Webhook> {
        let variables = [("WEBHOOK_URL", url), ("WEBHOOK_FORMAT", format)];
        Webhook::read(&|name| variables.iter().find(|it| it.0 == name).map(|it| it.1.to_owned())).ok().flatten()
    }

    #[test]
    fn plain_http_goes_to_loopback_only() {
        for url in ["https://hooks.example/a?b", "http://127.0.0.1:9/a", "http://localhost/", "http://[::1]:9/"] {
            assert_eq!(read(url, "json").unwrap().url, url);
        }
        let hosts =
            ["hooks.example", "127.0.0.1.example", "localhost:9@hooks.example", r"hooks.example\@localhost", ""];
        let others = ["ftp://localhost", "hooks.example/a", "https://hooks.example:port/"].map(String::from);
        for url in hosts.map(|host| format!("http://{host}/")).into_iter().chain(others) {
            assert!(read(&url, "json").is_none(), "{url}");
        }
    }

    #[test]
    fn a_user_and_a_password_become_basic_authentication() {
        for (given, pair) in
            [("ann:p%40ss+w%C3%B6rd", "ann:p@ss+wörd"), ("ann", "ann:"), ("a=1&b:c", "a=1&b:c"), (":a:b@c", ":a:b@c")]
        {
            let webhook = read(&format!("https://{given}@hooks.example/a"), "json").unwrap();
            assert_eq!(webhook.url, "https://hooks.example/a");
            assert_eq!(webhook.authorization, Some(format!("Basic {}", BASE64_STANDARD.encode(pair))));
        }
        assert_eq!(read("https://hooks.example/a@b", "json").unwrap().authorization, None);
    }

    #[test]
    fn discord_is_asked_to_wait_once_and_keeps_its_thread() {
        let url = |query| read(&format!("https://chat.example/a{query}"), "discord").unwrap().url;
        assert_eq!(url(""), "https://chat.example/a?wait=true");
        assert_eq!(url("?wait=false&thread_id=7"), "https://chat.example/a?thread_id=7&wait=true");
    }
}

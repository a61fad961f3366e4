//! Model names, without the users, accounts and projects that paths and cloud resource names hold.

use super::{Label, trim};

const MAX_LENGTH: usize = 96;
/// Public catalogues and routers, whose names have three parts. Any other name that long is taken for a path.
const CATALOGUES: [&str; 11] = [
    "@cf",
    "@hf",
    "deepinfra",
    "groq",
    "hf.co",
    "huggingface",
    "huggingface.co",
    "openrouter",
    "replicate",
    "together_ai",
    "vercel_ai_gateway",
];
const WEIGHT_FILES: [&str; 8] = [".gguf", ".ggml", ".bin", ".safetensors", ".onnx", ".pt", ".pth", ".llamafile"];
/// What follows one of these names an owner rather than a model.
const OWNER_FOLDERS: [&str; 5] = ["home", "users", "accounts", "projects", "subscriptions"];

pub fn parse_model(text: &str) -> Option<Label> {
    let name = without_tuner(last_part_if_private(without_remark(trim(text)))?);
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_.-".contains(c);
    let body = name.strip_prefix('@').filter(|rest| rest.contains('/')).unwrap_or(name);
    let is_name = body.starts_with(is_plain)
        && body.ends_with(is_plain)
        && body.chars().all(|c| is_plain(c) || "/:@".contains(c));
    Label::storable(name).filter(|_| is_name && name.len() <= MAX_LENGTH)
}

/// Cuts a trailing `(Azure)` or `[1m]`.
fn without_remark(text: &str) -> &str {
    let before = text.strip_suffix([')', ']']).and_then(|text| text.rsplit_once(['(', '[']));
    before.map_or(text, |(name, _)| name.trim_end())
}

fn last_part_if_private(text: &str) -> Option<&str> {
    let lower = text.to_ascii_lowercase();
    let parts: Vec<&str> = text.split(['/', '\\']).filter(|part| !part.is_empty()).collect();
    let is_in_catalogue = matches!(parts[..], [first, _, _] if CATALOGUES.contains(&first));
    let is_private = text.starts_with(['/', '~', '.'])
        || ["\\", ":/", "arn:"].iter().any(|sign| lower.contains(sign))
        || WEIGHT_FILES.iter().any(|ending| lower.ends_with(ending))
        || (parts.len() > 2 && !is_in_catalogue);
    match parts[..] {
        [.., folder, _] if OWNER_FOLDERS.contains(&folder.to_ascii_lowercase().as_str()) => None,
        // An ARN's resource follows its account number. Without a slash there may be no resource at all.
        [.., last] if last.to_ascii_lowercase().contains("arn:") => last.splitn(6, ':').nth(5),
        // The host of a URL may hold a password.
        [_, _] if text.contains("://") => None,
        [.., last] if is_private => Some(last),
        _ => Some(text),
    }
}

/// A fine-tune is named `ft:base:organisation:suffix:id` or `base:ft-organisation-date`.
fn without_tuner(name: &str) -> &str {
    let start = if name.starts_with("ft:") { Some(0) } else { name.find("/ft:").map(|slash| slash + 1) };
    let end = match start {
        Some(start) => name.match_indices(':').filter(|&(at, _)| at > start).nth(1).map(|(at, _)| at),
        None => name.find(":ft-").map(|at| at + ":ft".len()),
    };
    end.and_then(|end| name.get(..end)).unwrap_or(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn public_names_are_kept_whole() {
        let names = [
            "gpt-4o",
            "vendor/model-a:free@2",
            "@cf/meta/llama-3.1-8b-instruct",
            "us.anthropic.claude-3-5-sonnet-20241022-v2:0",
            "openrouter/meta-llama/llama-3.1-405b-instruct",
            "hf.co/bartowski/Llama-3.2-1B-Instruct-GGUF:Q4_K_M",
        ];
        for name in names {
            assert_eq!(parse_model(name).unwrap().as_str(), name);
        }
    }

    #[test]
    fn owners_are_cut() {
        let cases = [
            ("GPT-4o (Azure)", Some("GPT-4o")),
            ("arn:aws:bedrock:eu-west-1:111122223333:application-inference-profile/k3x9", Some("k3x9")),
            ("bedrock/arn:aws:bedrock:eu-west-1:111122223333:model-x", Some("model-x")),
            ("arn:aws:bedrock:eu-west-1:111122223333", None),
            ("/home/kim/models/mistral-7b.Q4_K_M.gguf", Some("mistral-7b.Q4_K_M.gguf")),
            ("kim/mistral.gguf", Some("mistral.gguf")),
            (r"C:\Users\Kim Lee\llama", Some("llama")),
            ("home/kim/llama/", Some("llama")),
            ("/home/kim", None),
            ("projects/acme-1/locations/us/publishers/google/models/gemini-2.5-pro", Some("gemini-2.5-pro")),
            ("https://kim:password@example.org", None),
            ("ft:gpt-4o-mini:acme:support:9abc", Some("ft:gpt-4o-mini")),
            ("openai/ft:gpt-4o-mini:acme::9abc", Some("openai/ft:gpt-4o-mini")),
            ("davinci:ft-acme-2023-03-01", Some("davinci:ft")),
            ("a model for kim", None),
            ("@kim", None),
            ("", None),
        ];
        for (text, expected) in cases {
            assert_eq!(parse_model(text).as_ref().map(Label::as_str), expected, "{text}");
        }
    }
}

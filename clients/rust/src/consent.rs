//! The user's answer and the random id of this install, each kept in a file.

use std::{env, fs, path::PathBuf};

pub fn random_id() -> Option<String> {
    let mut bytes = [0; 16];
    getrandom::getrandom(&mut bytes).ok()?;
    Some(format!("{:032x}", u128::from_le_bytes(bytes)))
}

pub struct Consent {
    folder: Option<PathBuf>,
    answer: Option<bool>,
    has_asked: bool,
    /// Shown with the question, and kept only after a yes.
    pub proposed_id: Option<String>,
}

impl Consent {
    pub fn new(project: &str, enabled: Option<bool>) -> Self {
        let mut consent = Self { folder: folder_of(project), answer: enabled, has_asked: false, proposed_id: None };
        consent.proposed_id = consent.kept_id().or_else(random_id);
        consent
    }

    pub fn file(&self) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join("answer"))
    }

    /// `None` while nobody has said.
    pub fn answer(&self) -> Option<bool> {
        let refusal = env::var_os("DO_NOT_TRACK").unwrap_or_default().to_ascii_lowercase();
        if !matches!(refusal.to_str(), Some("" | "0" | "false")) {
            return Some(false);
        }
        self.answer.or_else(|| match self.read("answer")?.as_str() {
            "yes" => Some(true),
            "no" => Some(false),
            _ => None,
        })
    }

    /// True once: a question that gets no answer is asked again, but not in this run.
    pub fn take_turn_to_ask(&mut self) -> bool {
        !std::mem::replace(&mut self.has_asked, true)
    }

    pub fn remember(&mut self, answer: bool) {
        self.answer = Some(answer);
        self.write("answer", if answer { "yes" } else { "no" });
    }

    /// `None` if it cannot be kept, since a new id for each run would pass for many installs.
    pub fn install_id(&self) -> Option<String> {
        self.kept_id().or_else(|| {
            self.write("id", self.proposed_id.as_ref()?);
            self.kept_id()
        })
    }

    fn kept_id(&self) -> Option<String> {
        self.read("id").filter(|id| id.len() == 32 && id.bytes().all(|digit| digit.is_ascii_hexdigit()))
    }

    fn read(&self, name: &str) -> Option<String> {
        Some(fs::read_to_string(self.folder.as_ref()?.join(name)).ok()?.trim().to_owned())
    }

    fn write(&self, name: &str, text: &str) {
        let Some(folder) = &self.folder else { return };
        let mut maker = fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut maker, 0o700);
        // The home may be read-only.
        let _ = maker.recursive(true).create(folder).and_then(|()| fs::write(folder.join(name), format!("{text}\n")));
    }
}

fn folder_of(project: &str) -> Option<PathBuf> {
    let bases = [("XDG_CONFIG_HOME", ""), ("APPDATA", ""), ("HOME", ".config")];
    let mut bases = bases.into_iter().filter_map(|(name, below)| Some(PathBuf::from(env::var_os(name)?).join(below)));
    let project = project.replace(|c: char| !c.is_ascii_alphanumeric() && !"_.-".contains(c), "_");
    Some(bases.find(|base| base.is_absolute())?.join("forge-telemetry").join(project))
}

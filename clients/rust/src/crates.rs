//! Tells the project's functions and files from everybody else's, and names them as the service does.

const UNNAMED: &str = "<unknown>";

#[derive(PartialEq)]
pub struct Function {
    /// Like `mycli::config`.
    pub module: String,
    pub name: String,
}

impl Function {
    pub fn is_main(&self) -> bool {
        self.name == "main" && !self.module.contains("::")
    }
}

pub struct Crates {
    names: Vec<String>,
    /// The folder of the first, as the compiler knew it. It is empty for the root of a workspace.
    home: Option<String>,
}

impl Crates {
    pub fn new(names: &[String], own_file: &str) -> Self {
        let names = names.iter().map(|name| name.replace('-', "_")).collect();
        Self { names, home: split_at_sources(own_file).map(|(folder, _)| folder) }
    }

    /// Whether a qualified name is in one of them.
    pub fn owns(&self, path: &str) -> bool {
        let is_in = |own: &String| path.strip_prefix(own.as_str()).is_some_and(|rest| rest.starts_with("::"));
        self.names.iter().any(is_in)
    }

    /// `None` unless it is the project's. A closure counts as the function that it is in.
    pub fn function(&self, symbol: &str, path: Option<&str>) -> Option<Function> {
        let name = match symbol.strip_prefix('<') {
            Some(_) => self.method(symbol, path)?,
            None => without_brackets(symbol),
        };
        if !name.contains("::") {
            // A build with only line tables has bare names.
            let unnamed = self.unnamed_function_in(path?)?;
            return Some(if is_identifier(&name) { Function { name, ..unnamed } } else { unnamed });
        }
        // The optimiser adds endings such as `.cold`.
        let parts = name.split('.').next()?.split("::").filter(|part| !part.is_empty());
        let mut parts: Vec<&str> = parts.take_while(|part| is_identifier(part)).collect();
        let function = parts.pop().filter(|_| self.owns(&name))?;
        // Types are left out, since not every build names them.
        parts.retain(|part| !part.starts_with(char::is_uppercase));
        Some(Function { module: parts.join("::"), name: function.to_owned() })
    }

    /// `<Type as Trait>::method`. The host may implement its trait for our type, or our trait for its type.
    fn method(&self, symbol: &str, path: Option<&str>) -> Option<String> {
        let method = without_brackets(symbol);
        let header = without_brackets(symbol.get(1..)?);
        let header = header.split('>').next()?.trim_start_matches('&').trim_start_matches("mut ");
        let (of_type, of_trait) = header.split_once(" as ").unwrap_or((header, ""));
        let is_standard =
            of_trait.is_empty() || ["core::", "alloc::", "std::"].iter().any(|it| of_trait.starts_with(it));
        let is_certain = self.owns(of_type) && (is_standard || self.owns(of_trait));
        let is_own = is_certain || path.is_some_and(|path| self.locate(path).is_some());
        let owner = [of_type, of_trait].into_iter().find(|name| is_own && self.owns(name))?;
        Some(format!("{owner}{method}"))
    }

    /// All that a file of the project's tells of a function in it.
    pub fn unnamed_function_in(&self, path: &str) -> Option<Function> {
        let (own, file) = self.locate(path)?;
        let parts = file.trim_end_matches(".rs").split('/').filter(|part| !matches!(*part, "main" | "lib" | "mod"));
        let module: Vec<&str> = [own].into_iter().chain(parts).collect();
        Some(Function { module: module.join("::"), name: UNNAMED.to_owned() })
    }

    /// Relative to its crate.
    pub fn file(&self, path: &str) -> Option<String> {
        self.locate(path).map(|(_, file)| format!("src/{file}"))
    }

    /// The crate that a file is in, and the file within `src`.
    fn locate(&self, path: &str) -> Option<(&str, String)> {
        let (folder, file) = split_at_sources(path)?;
        let last = folder.rsplit('/').next()?.replace('-', "_");
        // Cargo adds the version to the folder of a dependency.
        let is_version = |rest: &str| rest.starts_with(|c: char| c.is_ascii_digit()) && rest.contains('.');
        let is_named = |own: &&String| {
            last.strip_prefix(own.as_str())
                .is_some_and(|it| it.is_empty() || it.strip_prefix('_').is_some_and(is_version))
        };
        let own = self.names.iter().find(is_named).or(self.names.first().filter(|_| self.home == Some(folder)))?;
        Some((own, file))
    }
}

/// What comes before and after the innermost `src` folder.
fn split_at_sources(path: &str) -> Option<(String, String)> {
    let path = format!("/{}", path.replace('\\', "/"));
    path.rsplit_once("/src/").map(|(folder, file)| (folder.to_owned(), file.to_owned()))
}

fn is_identifier(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_')
}

/// Type arguments can name the host's types. A `>` that closes nothing stays.
fn without_brackets(text: &str) -> String {
    let (mut kept, mut depth) = (String::new(), 0);
    for c in text.replace("->", "").chars() {
        match c {
            '<' => depth += 1,
            '>' if depth > 0 => depth -= 1,
            _ if depth == 0 => kept.push(c),
            _ => {}
        }
    }
    kept
}

//! The rules of `docs/architecture.md` that the compiler cannot hold.

use regex_lite::Regex;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The code of each source file by its path from `crates/`, without comments and unit tests.
fn sources() -> BTreeMap<String, String> {
    let crates = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let source = |entry: walkdir::DirEntry| {
        let name = entry.path().strip_prefix(crates).ok()?.to_str()?;
        (name.contains("/src/") && name.ends_with(".rs") && !name.starts_with("testing/"))
            .then_some(())?;
        let text = std::fs::read_to_string(entry.path()).unwrap();
        let lines = text
            .split("cfg(test)]\nmod tests")
            .next()?
            .split("#![cfg(test)]")
            .next()?
            .lines();
        let code = Vec::from_iter(lines.filter(|line| !line.trim_start().starts_with("//")));
        Some((name.to_owned(), code.join("\n")))
    };
    walkdir::WalkDir::new(crates)
        .into_iter()
        .flatten()
        .filter_map(source)
        .collect()
}

#[track_caller]
fn assert_only_in(place: &str, pattern: &str) {
    let pattern = Regex::new(pattern).unwrap();
    let found = sources()
        .into_iter()
        .filter(|(_, code)| pattern.is_match(code));
    let (inside, outside): (Vec<String>, Vec<String>) = found
        .map(|(name, _)| name)
        .partition(|name| name.starts_with(place));
    assert!(!inside.is_empty() && outside.is_empty(), "{outside:?}");
}

#[test]
fn one_module_removes_and_replaces_files() {
    assert_only_in(
        "base/src/disk/",
        r"remove_file|remove_dir|fs::(rename|write|copy)\b|File::create\(|\.persist\(|truncate\(true",
    );
}

#[test]
fn one_module_knows_the_system() {
    assert_only_in(
        "base/src/sys/",
        r"std::os::|rustix|signal_hook|cfg!?\((not\()?(unix|windows|target_os)",
    );
}

#[test]
fn one_module_makes_commands() {
    assert_only_in("base/src/trust.rs", r"(?:process::|[^:\w])Command::new\(");
}

#[test]
fn only_the_command_line_prints() {
    // A stream that is handed to a child, as in `.stdout(std::io::stderr())`, is not printed to.
    assert_only_in(
        "texkiln/src/cli/",
        r"\be?print(ln)?!|[^(:]\b(std::)?io::std(out|err)\(|!\((std::)?io::std",
    );
}

#[test]
fn the_table_of_messages_in_the_docs_has_every_variant_and_no_other() {
    let docs = include_str!("../../../docs/architecture.md");
    let protocol = &sources()["protocol/src/messages.rs"];
    let found = |pattern: &str, text: &str| -> BTreeSet<String> {
        let pattern = Regex::new(pattern).unwrap();
        pattern
            .captures_iter(text)
            .map(|found| found[1].to_owned())
            .collect()
    };
    for name in ["FromTex", "ToTex"] {
        let (_, rest) = protocol.split_once(&format!("pub enum {name} {{")).unwrap();
        let (body, _) = rest.split_once("\n}").unwrap();
        assert_eq!(
            found(r"(?m)^    ([A-Z]\w+)", body),
            found(&format!(r"`{name}::(\w+)`"), docs)
        );
    }
}

//! The rules of the layout, as `docs/architecture.md` states them.

use regex_lite::Regex;
use std::collections::{BTreeMap, BTreeSet};

const LAYERS: [&[&str]; 7] = [
    &["base"],
    &["manifest"],
    &["data", "points", "template", "tex"],
    &["session"],
    &["stages"],
    &["commands"],
    &["cli"],
];

/// Each module's code by its path, as in `tex::job`, without comments and unit tests.
type Modules = BTreeMap<String, String>;

fn modules() -> Modules {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let module = |file: std::path::PathBuf| {
        let name = file
            .strip_prefix(&root)
            .ok()?
            .to_str()?
            .strip_suffix(".rs")?
            .trim_end_matches("/mod")
            .replace('/', "::");
        let text = std::fs::read_to_string(&file).unwrap();
        let code = text
            .split("cfg(test)]")
            .next()?
            .lines()
            .filter(|line| !line.trim_start().starts_with("//"));
        (name != "lib" && name != "main").then(|| (name, code.collect::<Vec<_>>().join("\n")))
    };
    walkdir::WalkDir::new(&root)
        .into_iter()
        .filter_map(|entry| module(entry.unwrap().into_path()))
        .collect()
}

/// The modules that `name` refers to. A path that leads to none goes through `lib.rs`.
fn imports(modules: &Modules, name: &str) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    for path in Regex::new(r"\b((?:crate|super)(?:::\w+)*)(?:::\{([^}]*)\})?")
        .unwrap()
        .captures_iter(&modules[name])
    {
        for member in path
            .get(2)
            .map_or("", |members| members.as_str())
            .split(',')
            .filter(|_| path[0].contains("::"))
        {
            let mut parts: Vec<&str> = name.split("::").collect();
            for part in path[1].split("::").chain(member.trim().split("::")) {
                match part {
                    "crate" => parts.clear(),
                    "super" => drop(parts.pop()),
                    _ => parts.push(part),
                }
            }
            let mut prefixes = (1..=parts.len())
                .rev()
                .map(|length| parts[..length].join("::"));
            let target = prefixes
                .find(|prefix| modules.contains_key(prefix))
                .unwrap_or("lib".to_owned());
            found.extend(Some(target).filter(|target| {
                target != name && !(member.trim().is_empty() && path.get(2).is_some())
            }));
        }
    }
    found
}

fn faults(modules: &Modules) -> Vec<String> {
    let height = |name: &str| {
        LAYERS
            .iter()
            .position(|layer| layer.contains(&name.split("::").next().unwrap()))
            .unwrap_or(LAYERS.len())
    };
    let graph: BTreeMap<&String, BTreeSet<String>> = modules
        .keys()
        .map(|name| (name, imports(modules, name)))
        .collect();
    let mut faults = Vec::new();
    for (name, targets) in &graph {
        faults.extend((height(name) == LAYERS.len()).then(|| format!("{name} is in no layer")));
        faults.extend(
            targets
                .iter()
                .filter(|target| height(target) > height(name))
                .map(|target| format!("{name} imports upward from {target}")),
        );
        let mut reached: BTreeSet<&String> = BTreeSet::new();
        let mut open: Vec<&String> = targets.iter().collect();
        while let Some(next) = open.pop() {
            open.extend(
                graph
                    .get(next)
                    .filter(|_| reached.insert(next))
                    .into_iter()
                    .flatten(),
            );
        }
        faults.extend(
            reached
                .contains(name)
                .then(|| format!("{name} is in a circle")),
        );
    }
    faults
}

#[test]
fn imports_point_down_and_close_no_circle() {
    assert_eq!(faults(&modules()), [""; 0]);
}

#[test]
fn an_upward_import_and_a_circle_are_found() {
    let sample = [
        ("base::a", "use crate::tex::{b, c::C};"),
        ("tex::b", "use super::c;"),
        ("tex::c", "super::b::f()"),
    ];
    let found = faults(
        &sample
            .map(|(name, code)| (name.to_owned(), code.to_owned()))
            .into(),
    );
    assert_eq!(
        found,
        [
            "base::a imports upward from tex::b",
            "base::a imports upward from tex::c",
            "tex::b is in a circle",
            "tex::c is in a circle"
        ]
    );
}

fn modules_with(pattern: &str, except: &str) -> Vec<String> {
    let pattern = Regex::new(pattern).unwrap();
    modules()
        .into_iter()
        .filter(|(name, code)| !name.starts_with(except) && pattern.is_match(code))
        .map(|(name, _)| name)
        .collect()
}

#[test]
fn one_module_removes_and_replaces_files() {
    assert_eq!(
        modules_with(
            r"remove_file|remove_dir|fs::(rename|write|copy)\b|File::create\(|\.persist\(|truncate\(true",
            "base::disk"
        ),
        [""; 0]
    );
}

#[test]
fn only_the_command_line_prints() {
    // A stream that is handed to a child, as in `.stdout(std::io::stderr())`, is not printed to.
    assert_eq!(
        modules_with(
            r"\be?print(ln)?!|[^(:]\b(std::)?io::std(out|err)\(|!\((std::)?io::std",
            "cli"
        ),
        [""; 0]
    );
}

/// The lines of every source file, each with the one before it that is no attribute.
fn lines_with_predecessors() -> Vec<(String, String)> {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut pairs = Vec::new();
    for file in walkdir::WalkDir::new(root)
        .into_iter()
        .map(|entry| entry.unwrap().into_path())
    {
        if file.extension().is_some_and(|extension| extension == "rs") {
            let text = std::fs::read_to_string(&file).unwrap();
            let code = text.split("mod tests {").next().unwrap();
            let code = Regex::new(r"(?m)^\s*#\[(?:.*\]|[^\]]*\])\n")
                .unwrap()
                .replace_all(code, "");
            let lines: Vec<&str> = code.lines().map(str::trim).collect();
            pairs.extend(
                lines
                    .windows(2)
                    .map(|pair| (pair[0].to_owned(), pair[1].to_owned())),
            );
        }
    }
    pairs
}

#[test]
fn every_public_item_says_what_it_is_for() {
    let item = Regex::new(r"^pub(\(\w+\))? (fn|struct|enum|const|static|type|trait) ").unwrap();
    let mut silent = lines_with_predecessors();
    silent.retain(|(before, line)| item.is_match(line) && !before.starts_with("///"));
    assert_eq!(silent, []);
}

#[test]
fn no_two_public_types_have_one_name() {
    let declaration = Regex::new(r"^pub(?:\(\w+\))? (?:struct|enum|type|trait) (\w+)").unwrap();
    let mut seen = BTreeSet::new();
    let lines = lines_with_predecessors();
    let names = lines
        .iter()
        .filter_map(|(_, line)| Some(declaration.captures(line)?[1].to_owned()));
    let repeated: Vec<String> = names.filter(|name| !seen.insert(name.clone())).collect();
    assert_eq!(repeated, [""; 0]);
}

#[test]
fn the_table_of_messages_in_the_docs_has_every_variant_and_no_other() {
    let docs = include_str!("../../../docs/architecture.md");
    let protocol = &modules()["tex::protocol"];
    for name in ["FromTex", "ToTex"] {
        let body = protocol
            .split_once(&format!("pub enum {name} {{"))
            .unwrap()
            .1
            .split_once("\n}")
            .unwrap()
            .0;
        let found = |pattern: &str, text: &str| -> BTreeSet<String> {
            Regex::new(pattern)
                .unwrap()
                .captures_iter(text)
                .map(|found| found[1].to_owned())
                .collect()
        };
        assert_eq!(
            found(r"(?m)^    ([A-Z]\w+)", body),
            found(&format!(r"`{name}::(\w+)`"), docs)
        );
    }
}

#[test]
fn one_thing_is_bound_by_each_let() {
    assert_eq!(
        modules_with(
            r"\blet \([\w\s]*,[\w\s,]*\) =\s*\((?:[^()]|\([^()]*\))*,",
            "nothing"
        ),
        [""; 0]
    );
}

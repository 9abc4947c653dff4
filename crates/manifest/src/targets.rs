//! `[targets]`: named versions of the paper, such as a blind one.

use crate::names::is_plain_name;
use crate::paper::Manifest;
use crate::submission::Submission;
use indexmap::IndexMap;
use serde::Deserialize;
use texkiln_base::diagnostic::{Diagnostic, Result, line_at};
use toml::Spanned;

/// A version of the paper. Its files are `build/<name>-<target>…`.
#[derive(Clone, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Target {
    /// Its values for keys under `[params]`.
    #[serde(default)]
    #[cfg_attr(test, schemars(with = "IndexMap<String, serde_json::Value>"))]
    pub params: IndexMap<String, Spanned<toml::Value>>,
    /// Its rules, on top of those under `[submission]`.
    pub submission: Option<Submission>,
}

impl Manifest {
    /// What is wrong in any target, whichever is built.
    pub(crate) fn target_problems(&self) -> Vec<Diagnostic> {
        let mut problems = Vec::new();
        for (name, target) in &self.targets {
            if !is_plain_name(name) {
                let line = self
                    .text
                    .find(name)
                    .map_or(1, |offset| line_at(&self.text, offset));
                let message = format!("the name `{name}` becomes a file name, and cannot be one");
                problems.push(Diagnostic::error(message).at(&self.file, line));
            }
            for (key, value) in &target.params {
                problems.extend(match self.params.get(key).map(Spanned::get_ref) {
                    None => Some(
                        self.error_at(value, format!("there is no key `{key}` under [params]"))
                            .suggest(key, self.params.keys()),
                    ),
                    Some(usual)
                        if usual.same_type(value.get_ref())
                            || (usual.is_float() && value.get_ref().is_integer()) =>
                    {
                        None
                    }
                    Some(usual) => Some(self.error_at(
                        value,
                        format!("`{key}` takes a value of type {}", usual.type_str()),
                    )),
                });
            }
        }
        problems
    }

    /// Makes this the manifest of the target `name`.
    pub fn choose_target(&mut self, name: &str) -> Result<()> {
        let Some(target) = self.targets.get(name).cloned() else {
            let problem =
                Diagnostic::error(format!("there is no target `{name}`")).in_file(&self.file);
            let hint = format!("add [targets.{name}] to the manifest");
            return Err(problem
                .suggest(name, self.targets.keys())
                .or_hint(&hint)
                .into());
        };
        for (key, value) in &target.params {
            self.set(key, &value.get_ref().to_string())?;
        }
        if let Some(own) = target.submission {
            self.submission = Some(own.on_top_of(self.submission.take().unwrap_or_default()));
        }
        *self.paper.name.get_mut() += &format!("-{name}");
        // The committed folder has the usual version.
        self.paper.portable = false;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const USUAL: &str =
        "[params]\nblind = 0\n[submission]\npages = 12\nfinal = true\n[targets.review]\n";

    #[test]
    fn a_target_has_its_own_name_parameters_and_rules() {
        let own = "params = { blind = 1 }\nsubmission = { main_pages = 9, final = false }";
        let mut manifest = Manifest::sample(&format!("{USUAL}{own}")).unwrap();
        assert!(manifest.choose_target("reviews").is_err());
        manifest.choose_target("review").unwrap();
        assert_eq!(manifest.paper.name.get_ref(), "a-review");
        assert_eq!(manifest.params["blind"].get_ref().as_integer(), Some(1));
        let rules = manifest.submission.unwrap();
        assert!(rules.pages.is_some() && rules.main_pages.is_some());
        assert_eq!(rules.is_final, Some(false));
    }

    #[test]
    fn a_wrong_parameter_is_found_at_its_line() {
        for wrong in ["params = { blnd = 1 }", "params.blind = 'yes'"] {
            let problems = Manifest::sample(&format!("{USUAL}{wrong}"))
                .unwrap()
                .target_problems();
            assert_eq!(problems[0].line, Some(10));
        }
    }
}

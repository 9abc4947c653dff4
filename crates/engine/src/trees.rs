//! Notices a file that is added to a TeX tree, where it may hide one that the paper has been
//! reading.

use std::path::{Path, PathBuf};
use texkiln_base::cache::{Cache, CacheKey, Computed};
use texkiln_base::diagnostic::Result;
use texkiln_base::trust::system_command;
use texkiln_base::{files, helpers, sys};

/// The variables that tell TeX's programs where to look for files.
pub(crate) const SEARCH_VARIABLES: [&str; 7] = [
    "TEXINPUTS",
    "BIBINPUTS",
    "BSTINPUTS",
    "INDEXSTYLE",
    "TTFONTS",
    "OPENTYPEFONTS",
    "LUAINPUTS",
];

/// Changes when the names in any tree or absolute search path do. `engine` identifies the TeX
/// system.
pub fn digest(engine: &str, cache_folder: &Path, cache: &Cache) -> Result<String> {
    let variables: Vec<_> = std::env::vars_os()
        .filter(|(name, _)| name == "HOME" || name.as_encoded_bytes().starts_with(b"TEXMF"))
        .collect();
    let cache_key = CacheKey::new("TeX's trees", cache_folder.join("trees.json"))
        .with("the TeX system", format!("{engine}{variables:?}"));
    let ask = |what: &str| {
        helpers::ask(system_command("kpsewhich").arg(format!("-expand-braces={what}")))
            .unwrap_or_default()
    };
    let record = cache.cached(&cache_key, || {
        // TeX itself fills the variable tree, with fonts and caches.
        let (all, variable) = rayon::join(|| ask("$TEXMF"), || ask("$TEXMFVAR"));
        let trees: Vec<String> = all
            .split(sys::SEARCH_PATH_SEPARATOR)
            .filter(|tree| *tree != variable)
            .map(str::to_owned)
            .collect();
        Ok(Computed::without_files(trees))
    })?;
    let searched = SEARCH_VARIABLES
        .iter()
        .filter_map(std::env::var_os)
        .flat_map(|path| std::env::split_paths(&path).collect::<Vec<_>>());
    let mut names = String::new();
    for tree in record.result.iter().map(PathBuf::from).chain(searched) {
        let spelt = tree.to_string_lossy();
        if let Some(indexed) = spelt.strip_prefix("!!") {
            names += &format!("{:?}", cache.hash(&Path::new(indexed).join("ls-R")));
        } else if tree.is_absolute() && !cache_folder.starts_with(&tree) {
            let is_deep =
                spelt.ends_with("//") || record.result.iter().any(|known| *known == spelt);
            names += &format!(
                "{:?}",
                if is_deep {
                    files::all_under(&tree)
                } else {
                    files::entries(&tree)
                }
            );
        }
    }
    Ok(files::hash_of(names))
}

/// The folders of the TeX distribution, which arXiv has too.
pub fn distribution() -> Vec<PathBuf> {
    let trees = "$TEXMFROOT:$TEXMFDIST:$TEXMFMAIN:$TEXMFDEBIAN:$TEXMFSYSVAR:$TEXMFSYSCONFIG:$TEXMFVAR:$TEXMFCONFIG".replace(':', sys::SEARCH_PATH_SEPARATOR);
    let found = helpers::ask(system_command("kpsewhich").arg(format!("-expand-path={trees}")))
        .unwrap_or_default();
    std::env::split_paths(&found)
        .filter(|folder| folder.is_absolute())
        .chain(["/usr/share/fonts".into()])
        .chain(crate::tex_system::miktex_folders())
        .collect()
}

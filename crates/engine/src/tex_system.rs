//! What the installed TeX can do: whether it is MiKTeX, and whether its latexmk runs.

use std::path::PathBuf;
use std::sync::LazyLock;
use texkiln_base::trust::system_command;
use texkiln_base::{helpers, programs};

/// MiKTeX's report on itself. Only a system with its `initexmf` is asked.
static MIKTEX: LazyLock<Option<String>> = LazyLock::new(|| {
    programs::locate("initexmf").ok()?;
    let banner = helpers::ask(system_command("pdflatex").arg("--version")).ok()?;
    banner
        .contains("MiKTeX")
        .then(|| helpers::ask(system_command("initexmf").arg("--report")).unwrap_or_default())
});

/// Whether the engines are MiKTeX's. Those do not list the files that they look for, and find no format of ours.
pub fn is_miktex() -> bool {
    MIKTEX.is_some()
}

/// The option that keeps MiKTeX from stopping to ask about a package. One that installs without asking may go on doing so.
pub fn installer_option() -> Option<&'static str> {
    static MAY_ASK: LazyLock<bool> = LazyLock::new(|| {
        let setting =
            || helpers::ask(system_command("initexmf").arg("--show-config-value=[MPM]AutoInstall"));
        is_miktex()
            && !setting().is_ok_and(|setting| ["1", "t", "true", "yes"].contains(&setting.trim()))
    });
    MAY_ASK.then_some("--miktex-disable-installer")
}

fn folders_in(report: &str) -> Vec<PathBuf> {
    let settings = report.lines().filter_map(|line| line.split_once(": "));
    let own = settings.filter(|(name, _)| {
        ["Install", "Data", "Config"]
            .iter()
            .any(|kind| name.ends_with(kind))
    });
    own.map(|(_, folder)| folder.trim().into()).collect()
}

/// The folders of MiKTeX's own packages and fonts.
pub(crate) fn miktex_folders() -> Vec<PathBuf> {
    folders_in(MIKTEX.as_deref().unwrap_or_default())
}

/// Whether latexmk can start. It needs Perl, which TeX Live brings for Windows and MiKTeX does not.
pub fn has_latexmk() -> bool {
    static RUNS_WITHOUT_PERL: LazyLock<bool> = LazyLock::new(|| {
        !is_miktex() && helpers::ask(system_command("latexmk").args(["-norc", "-v"])).is_ok()
    });
    programs::locate("latexmk").is_ok() && (programs::locate("perl").is_ok() || *RUNS_WITHOUT_PERL)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_that_the_user_has_added_is_not_the_distributions() {
        let report =
            "OS: Windows 10\nUserInstall: C:\\MiKTeX\nUserData: C:\\Data\nRoot0: C:\\Mine\n";
        assert_eq!(
            folders_in(report),
            [r"C:\MiKTeX", r"C:\Data"].map(PathBuf::from)
        );
    }
}

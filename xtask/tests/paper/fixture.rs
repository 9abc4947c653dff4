use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// The program that `cargo xtask` runs. The one that `cargo test` makes has every feature on.
pub static XTASK: LazyLock<PathBuf> = LazyLock::new(|| {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["xtask", "--help"]).current_dir(repository());
    let output = cargo.output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{said}");
    // `watch --serve` puts another program in its place.
    let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join("xtask");
    let _ = fs::remove_file(&kept);
    fs::hard_link(env!("CARGO_BIN_EXE_xtask"), &kept).unwrap();
    kept
});

/// Standard output, then standard error, of a run in `folder` that must end with `exit_code`.
#[track_caller]
pub fn xtask(folder: &Path, arguments: &[&str], exit_code: i32) -> String {
    let output = Command::new(&*XTASK)
        .args(arguments)
        .current_dir(folder)
        .output()
        .unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(exit_code), "{said}");
    said
}

/// The paper's sources and committed data in a temporary folder.
pub struct Copy(tempfile::TempDir);

impl Copy {
    pub fn new() -> Self {
        let copy = Self(tempfile::tempdir().unwrap());
        let entries = ["paper", "templates", "data"]
            .into_iter()
            .flat_map(|part| walkdir::WalkDir::new(repository().join(part)));
        for file in entries
            .map(|entry| entry.unwrap().into_path())
            .filter(|file| file.is_file() && !file.ends_with("nmax_1m.csv"))
        {
            copy.write(
                file.strip_prefix(repository()).unwrap().to_str().unwrap(),
                &fs::read_to_string(&file).unwrap(),
            );
        }
        copy
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    pub fn write(&self, file: &str, content: &str) {
        fs::create_dir_all(self.path(file).parent().unwrap()).unwrap();
        fs::write(self.path(file), content).unwrap();
    }

    #[track_caller]
    pub fn succeeds(&self, arguments: &[&str]) -> String {
        xtask(self.0.path(), arguments, 0)
    }

    #[track_caller]
    pub fn fails(&self, arguments: &[&str]) -> String {
        xtask(self.0.path(), arguments, 1)
    }
}

#[track_caller]
pub fn assert_has(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "`{phrase}` is missing from:\n{text}");
    }
}

//! Compiles the library in `preload/`, for the program to carry inside itself.
//!
//! Where it is of no use, an empty file stands for it.

use std::env::var;
use std::path::PathBuf;
use std::process::Command;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=preload");
    let library = PathBuf::from(var("OUT_DIR")?).join("preload.so");
    let target = var("TARGET")?;
    if !target.contains("-linux-gnu") {
        return Ok(std::fs::write(library, "")?);
    }
    let mut rustc = Command::new(var("RUSTC")?);
    rustc.args(["preload/lib.rs", "--crate-name=texkiln_preload"]);
    rustc.args(["--crate-type=cdylib", "--edition=2024", "--target", &target]);
    rustc.args(["-Copt-level=2", "-Cpanic=abort", "-Cstrip=symbols"]);
    rustc.args(var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    if rustc.arg("-o").arg(library).status()?.success() {
        Ok(())
    } else {
        Err("rustc cannot compile preload/lib.rs".into())
    }
}

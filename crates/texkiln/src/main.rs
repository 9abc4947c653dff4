fn main() -> std::process::ExitCode {
    texkiln::cli::main(texkiln::Extensions::new())
}

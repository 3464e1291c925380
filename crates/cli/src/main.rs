//! The `conecast` command.

fn main() -> std::process::ExitCode {
    conecast_cli::main()
}

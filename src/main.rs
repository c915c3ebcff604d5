fn main() -> std::process::ExitCode {
    aerodrome::cli::main()
}
